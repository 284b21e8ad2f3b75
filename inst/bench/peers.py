"""Prints "name seconds" for each optional Python peer that is installed (medians)."""

import statistics
import time
from typing import Callable


def report(name: str, repeats: int, work: Callable[[], object]) -> None:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    print(name, statistics.median(seconds))


def time_mcs() -> None:
    import numpy as np
    from arch.bootstrap import MCS

    losses = np.random.default_rng(1).exponential(size=(4500, 5))
    settings = dict(size=0.1, reps=5000, block_size=20, method="max", bootstrap="circular")
    report("mcs", 7, lambda: MCS(losses, **settings).compute())


def time_simulation() -> None:
    import numpy as np
    from mfbm import MFBM

    def model() -> MFBM:
        rho = 0.35 + 0.65 * np.eye(5)
        return MFBM(np.linspace(0.15, 0.25, 5), rho, eta=np.zeros((5, 5)))

    report("first_path", 5, lambda: model().sample(5000))
    prepared = model()
    prepared.sample(5000)
    report("further_path", 21, lambda: prepared.sample(5000))


def time_noise() -> None:
    from stochastic.processes.noise import FractionalGaussianNoise

    report("noise", 9, lambda: FractionalGaussianNoise(hurst=0.2).sample(2**20))


def time_gjr() -> None:
    import numpy as np
    from arch import arch_model

    model = arch_model(None, mean="Zero", p=1, o=1, q=1)
    np.random.seed(1)
    returns = model.simulate([0.03, 0.03, 0.1, 0.89], 600)["data"].to_numpy()
    windows = iter(range(100))

    def next_window() -> object:
        first = next(windows)
        fit = arch_model(returns[first : first + 500], mean="Zero", p=1, o=1, q=1).fit(disp="off")
        return fit.forecast(horizon=1)

    report("gjr", 51, next_window)


for peer in (time_mcs, time_simulation, time_noise, time_gjr):
    try:
        peer()
    except ImportError:
        pass
