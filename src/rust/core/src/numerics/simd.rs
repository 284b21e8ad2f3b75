//! Eight-wide arithmetic, with the instruction set chosen at run time.

pub const WIDTH: usize = 8;
pub type Tile = [f64; WIDTH];

/// An instruction set.
pub trait Lanes: Copy {
    /// `a * b + c`
    fn mul_add(self, a: Tile, b: Tile, c: Tile) -> Tile;
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn mul_add(self, a: Tile, b: Tile, c: Tile) -> Tile {
        std::array::from_fn(|lane| a[lane] * b[lane] + c[lane])
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V3 {
    #[inline(always)]
    fn mul_add(self, a: Tile, b: Tile, c: Tile) -> Tile {
        let [a, b, c]: [[pulp::f64x4; 2]; 3] = pulp::cast([a, b, c]);
        pulp::cast([self.mul_add_f64x4(a[0], b[0], c[0]), self.mul_add_f64x4(a[1], b[1], c[1])])
    }
}

#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {
    #[inline(always)]
    fn mul_add(self, a: Tile, b: Tile, c: Tile) -> Tile {
        let [a, b, c]: [[pulp::f64x2; 4]; 3] = pulp::cast([a, b, c]);
        let pair = |k: usize| self.mul_add_f64x2(a[k], b[k], c[k]);
        pulp::cast([pair(0), pair(1), pair(2), pair(3)])
    }
}

#[cfg(target_arch = "x86_64")]
type Vector = pulp::x86::V3;
#[cfg(target_arch = "aarch64")]
type Vector = pulp::aarch64::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Vector = Portable;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl Portable {
    fn try_new() -> Option<Self> {
        None
    }

    pub fn vectorize<F: pulp::NullaryFnOnce>(self, work: F) -> F::Output {
        work.call()
    }
}

/// This processor's vector instructions, if it has them.
#[inline(always)]
pub fn vector() -> Option<Vector> {
    Vector::try_new().filter(|_| !cfg!(feature = "portable"))
}

/// Calls a closure directly. Through `FnOnce` it would pass a shim that is not inlined, and so
/// would be compiled without the vector instructions.
pub struct Inlined<F>(pub F);

impl<T, F: FnMut() -> T> pulp::NullaryFnOnce for Inlined<F> {
    type Output = T;

    #[inline(always)]
    fn call(mut self) -> T {
        (self.0)()
    }
}

/// Evaluates `$body` with `$lanes` bound to the best instruction set of this processor.
/// Only code inlined into the body is compiled for it, hence the `inline(always)` in kernels.
macro_rules! with_lanes {
    ($lanes:ident => $body:expr) => {
        match $crate::numerics::simd::vector() {
            Some($lanes) => $lanes.vectorize($crate::numerics::simd::Inlined(
                #[inline(always)]
                || $body,
            )),
            None => {
                let $lanes = $crate::numerics::simd::Portable;
                $body
            }
        }
    };
}
pub(crate) use with_lanes;

#[inline(always)]
pub fn splat(value: f64) -> Tile {
    [value; WIDTH]
}

#[inline(always)]
pub fn multiply(a: Tile, b: Tile) -> Tile {
    std::array::from_fn(|lane| a[lane] * b[lane])
}

#[inline(always)]
pub fn add(a: Tile, b: Tile) -> Tile {
    std::array::from_fn(|lane| a[lane] + b[lane])
}

#[inline(always)]
pub fn total(a: Tile) -> f64 {
    ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))
}

/// The sum of the logs of positive numbers, with a logarithm only where their product needs one.
pub struct LogSum {
    product: Tile,
    sum: f64,
}

impl Default for LogSum {
    fn default() -> Self {
        Self { product: splat(1.0), sum: 0.0 }
    }
}

impl LogSum {
    /// Only the last tile of a sum may have `weights` other than 1.
    #[inline(always)]
    pub fn push(&mut self, values: Tile, weights: Tile) {
        let next = multiply(self.product, values);
        let is_safe = next.iter().fold(true, |all, &x| all & (x > 1e-280) & (x < 1e280));
        if is_safe && weights[WIDTH - 1] == 1.0 {
            self.product = next;
        } else if is_safe && weights.iter().all(|&weight| weight == 0.0 || weight == 1.0) {
            (0..WIDTH).filter(|&k| weights[k] == 1.0).for_each(|k| self.product[k] = next[k]);
        } else {
            self.sum += total(std::array::from_fn(|k| {
                if weights[k] > 0.0 {
                    weights[k] * values[k].ln()
                } else {
                    0.0
                }
            }));
        }
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        let all: f64 = self.product.iter().product();
        let is_safe = self.product.iter().all(|&x| x > 1e-35 && x < 1e35);
        self.sum + if is_safe { all.ln() } else { total(self.product.map(f64::ln)) }
    }
}

/// Splits `values`, whose length is a multiple of [`WIDTH`], into tiles.
pub fn tiles(values: &[f64]) -> Vec<Tile> {
    values.chunks_exact(WIDTH).map(|chunk| std::array::from_fn(|lane| chunk[lane])).collect()
}

/// Inner product over the common length of `a` and `b`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    with_lanes!(lanes => dot_on(lanes, a, b))
}

/// [`dot`] within a kernel. Two sums keep the multipliers busy.
#[inline(always)]
pub fn dot_on(lanes: impl Lanes, a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a_tiles, a_rest) = pulp::as_arrays::<WIDTH, f64>(&a[..len]);
    let (b_tiles, b_rest) = pulp::as_arrays::<WIDTH, f64>(&b[..len]);
    let (mut even, mut odd) = (splat(0.0), splat(0.0));
    for (x, y) in a_tiles.chunks_exact(2).zip(b_tiles.chunks_exact(2)) {
        even = lanes.mul_add(x[0], y[0], even);
        odd = lanes.mul_add(x[1], y[1], odd);
    }
    if a_tiles.len() % 2 == 1 {
        even = lanes.mul_add(a_tiles[a_tiles.len() - 1], b_tiles[a_tiles.len() - 1], even);
    }
    total(add(even, odd)) + a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// `target += factor * source`
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (entry, value) in target.iter_mut().zip(source) {
        *entry += factor * value;
    }
}

/// Tiles that start on a cache line, so that no vector load straddles two.
pub struct AlignedTiles {
    storage: Vec<f64>,
    range: std::ops::Range<usize>,
}

impl AlignedTiles {
    pub fn zeros(count: usize) -> Self {
        let storage = vec![0.0; (count + 1) * WIDTH];
        let start = storage.as_ptr().align_offset(size_of::<Tile>()).min(WIDTH);
        Self { storage, range: start..start + count * WIDTH }
    }
}

impl std::ops::Deref for AlignedTiles {
    type Target = [Tile];

    #[inline(always)]
    fn deref(&self) -> &[Tile] {
        pulp::as_arrays(&self.storage[self.range.clone()]).0
    }
}

impl std::ops::DerefMut for AlignedTiles {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Tile] {
        pulp::as_arrays_mut(&mut self.storage[self.range.clone()]).0
    }
}

/// Subtracts from `target` a combination of `rows`, which are as long as it and stored in turn.
#[inline(always)]
pub fn subtract_combination(target: &mut [f64], rows: &[f64], factor: impl Fn(usize) -> f64) {
    const CHUNK: usize = 2 * WIDTH;
    let width = target.len();
    if width < CHUNK {
        for (k, row) in rows.chunks_exact(width).enumerate() {
            add_scaled(target, -factor(k), row);
        }
        return;
    }
    // Sums stay in registers. The last chunk overlaps its neighbour instead of being short.
    for first in (0..width).step_by(CHUNK) {
        let start = first.min(width - CHUNK);
        let mut sums = [0.0; CHUNK];
        for (k, row) in rows.chunks_exact(width).enumerate() {
            add_scaled(&mut sums, factor(k), &row[start..start + CHUNK]);
        }
        add_scaled(&mut target[first..start + CHUNK], -1.0, &sums[first - start..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_and_the_vector_path_give_the_plain_inner_product() {
        for len in 0..70 {
            let values = |step: f64| Vec::from_iter((0..len).map(|k| (step * f64::from(k)).sin()));
            let (a, b) = (values(0.7), values(1.3));
            let plain: f64 = a.iter().zip(&b).map(|(x, y)| x * y).sum();
            assert!((dot_on(Portable, &a, &b) - plain).abs() < 1e-13);
            assert!((dot(&a, &b) - plain).abs() < 1e-13);
        }
    }

    #[test]
    fn only_the_vector_path_is_fused() {
        // The exact result, -2^-60, is lost if the product is rounded first.
        let (above, below) = (splat(1.0 + 0.5_f64.powi(30)), splat(1.0 - 0.5_f64.powi(30)));
        let chosen = with_lanes!(lanes => lanes.mul_add(above, below, splat(-1.0)));
        assert_eq!(chosen, splat(if vector().is_some() { -(0.5_f64.powi(60)) } else { 0.0 }));
        assert_eq!(Portable.mul_add(above, below, splat(-1.0)), splat(0.0));
        assert!(vector().is_some() || !cfg!(target_arch = "aarch64") || cfg!(feature = "portable"));
    }
}
