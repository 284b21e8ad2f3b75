#' Compare forecasters out of sample
#'
#' The paper's rolling study. At every origin each model is estimated on the last `window` rows and
#' forecasts the target `h` rows ahead. Nothing after the origin is used.
#'
#' @section Models:
#' A model of size k uses the target and the first k - 1 other columns.
#'
#' | Family | Labels | Forecast |
#' |---|---|---|
#' | `"mfbm"` | fBm, bfBm, mfBm3, ... | [mfbm_fit()] on the logs, then [mfbm_forecast()] |
#' | `"har"` | HAR, VHAR2, ... | regression on each series' 1-, 5- and 22-row means |
#' | `"harf"` | VHARF2, ... | the same for the target and the average of the others |
#' | `"loghar"` | LHAR, VLHAR2, ... | `"har"` on the logs |
#' | `"whittle"` | fBm-W, bfBm-W, mfBm3-W, ... | `"mfbm"` with `method = "whittle"` |
#' | `"mfou"` | fOU, bfOU, mfOU3, ... | [mfou_fit()] with reversion fixed at 1/125 a row |
#' | `"factor"` | Factor2, ... | [mfbm_factor()] |
#' | `"auto"` | auto | [mfbm_auto()], at the largest size only |
#'
#' HAR models are direct regressions, one for each horizon, with the means formed inside the
#' window. Log-HAR adds half the residual variance before it exponentiates. Under `na = "exact"`,
#' their means repeat a series' last value over a missing cell, and rows with a missing response
#' are left out.
#'
#' To race your own idea, put a named function in a list: `models = list("loghar", mine = f)`.
#' `f(x, h)` gets the window as a matrix of the largest size, in the units of `rv` and with the
#' target first, and returns one forecast for each horizon.
#'
#' @param rv Positive volatilities or variances, not their logs: see [mfbm-package].
#' @param target Names or positions of the series to forecast.
#' @param window The number of rows that each estimate uses.
#' @param h Distinct horizons, in rows.
#' @param models Names of families, or a list of such names and named functions.
#' @param sizes Numbers of series. The default is 1 to d for up to five series, else 1 and d.
#' @param na `"omit"`, `"fail"` or `"exact"`: see [mfbm-package].
#' @param threads The number of threads. Results do not depend on it. Under a non-sequential
#'   `future::plan()` the work goes to its workers, which need this package installed.
#' @param progress Whether to show a progress bar.
#' @param ... Must be empty.
#' @return An `mfbm_comparison`, a list with these data frames:
#' * `forecasts`: `target`, `model`, `family`, `size`, `origin` (the window's last date, or its row
#'   number in `rv`), `h`, `forecast` and `actual`. For models of the logs, `mu` and `se` give the
#'   predictive normal law. Forecasts whose outcome is not in `rv` are left out.
#' * `hurst`: the moment estimate `H` for each `series` and `origin`.
#' * `diagnostics`: for each target and model, the numbers of `repaired` windows (see
#'   [mfbm_admissible()]), `unconverged` windows and `nonpositive` forecasts.
#' @seealso [summary.mfbm_comparison()], [dm_test()], [mfbm_table()], [plot.mfbm_comparison()]
#' @references Corsi, F. (2009). A simple approximate long-memory model of realized volatility.
#' @examples
#' rv <- read_rv(rv_example())
#' last_week <- function(x, h) rep(mean(tail(x[, 1], 5)), length(h))
#' cmp <- har_compare(rv,
#'   h = c(1, 5), sizes = c(1, 3), models = list("mfbm", "loghar", week = last_week)
#' )
#' cmp
#' summary(cmp, mcs = "all")
#' @export
har_compare <- function(rv, target = 1, window = 500, h = c(1:5, 10, 15, 20),
                        models = c("mfbm", "har", "harf", "loghar"), sizes = NULL, na = "omit",
                        threads = getOption("mfbm.threads", 2), progress = interactive(), ...) {
  check_dots(...)
  h <- sort(check_horizons(h))
  window <- check_count(window, "window", 5, limits$steps)
  threads <- thread_count(threads, "threads")
  check_flag(progress, "progress")
  models <- check_models(models)
  purpose <- paste0("a `window` of ", whole(window), " with `h` up to ", max(h))
  panel <- estimation_panel(as_panel(rv, "rv"), "rv", TRUE, na, window + max(h), purpose)
  series <- colnames(panel$values)
  plan <- study_plan(models, check_target(target, series), sizes, length(series))
  check_window(plan, window, h)
  origins <- c(window, nrow(panel$values) - min(h))
  if ((diff(origins) + 1) * length(h) * nrow(plan) > limits$forecasts) {
    abort(
      "These `target`, `models` and `h` give more than the limit of ", whole(limits$forecasts),
      " forecasts. Split the targets over several calls."
    )
  }
  jobs <- study_jobs(plan, models, panel, window, h)
  results <- run_jobs(jobs, origins, run_study_job, threads, progress)
  comparison <- c(collect_study(plan, jobs, results, panel, origins, h), list(
    hurst = rolling_hurst(panel, window, origins, threads), window = window, h = h, data = panel
  ))
  report_diagnostics(comparison$diagnostics)
  versioned(comparison, "mfbm_comparison")
}

collect_study <- function(plan, jobs, results, panel, origins, h) {
  origin <- rep(origins[1]:origins[2], each = length(h))
  horizon <- rep_len(h, length(origin))
  outcomes <- lapply(seq_len(ncol(panel$values)), function(target) {
    if (target %in% plan$target) panel$values[, target][origin + horizon]
  })
  entries <- vector("list", nrow(plan))
  for (k in seq_along(jobs)) {
    rows <- jobs[[k]]$plan_rows
    for (slot in seq_along(rows)) {
      actual <- outcomes[[plan$target[rows[slot]]]]
      scored <- which(!is.na(actual))
      # Results run over horizons, then the job's entries, then origins.
      at <- scored + length(h) * ((origin[scored] - origins[1]) * (length(rows) - 1L) + slot - 1L)
      entry <- study_entry(results[[k]], at, jobs[[k]]$log)
      entries[[rows[slot]]] <- c(entry, list(scored = scored, actual = actual[scored]))
    }
  }
  column <- function(name) unlist(lapply(entries, `[[`, name), use.names = FALSE)
  plan$target <- colnames(panel$values)[plan$target]
  scored <- column("scored")
  counts <- lengths(lapply(entries, `[[`, "scored"))
  gather <- function(names) sapply(names, column, simplify = FALSE)
  list(
    forecasts = list2DF(c(
      lapply(plan, rep.int, counts),
      list(origin = panel_time(panel)[origin[scored]], h = horizon[scored]),
      gather(c("forecast", "actual", "mu", "se"))
    )),
    diagnostics = cbind(plan, gather(c("repaired", "unconverged", "nonpositive")))
  )
}

study_entry <- function(result, at, log) {
  entry <- if (log) {
    mu <- result$mean[at]
    variance <- pmax(result$variance[at], 0)
    list(forecast = exp(mu + variance / 2), mu = mu, se = sqrt(variance))
  } else {
    none <- rep(NA_real_, length(at))
    list(forecast = result$mean[at], mu = none, se = none)
  }
  c(entry, list(
    repaired = sum(result$repaired == 1), unconverged = sum(result$unconverged == 1),
    nonpositive = sum(entry$forecast <= 0)
  ))
}

rolling_hurst <- function(panel, window, origins, threads) {
  request <- c(panel_arguments(panel, TRUE), list(window = window, origins = origins))
  time <- panel_time(panel)[origins[1]:origins[2]]
  list2DF(list(
    series = rep(colnames(panel$values), each = length(time)),
    origin = rep(time, ncol(panel$values)),
    H = nan_to_na(core("rolling_hurst", request, "rv", panel, threads)$H)
  ))
}

report_diagnostics <- function(diagnostics) {
  affected <- function(column) listed(unique(diagnostics$model[diagnostics[[column]] > 0]))
  if (any(diagnostics$repaired > 0)) {
    inform(
      "In some windows the estimates of ", affected("repaired"),
      " described no mfBm and were moved; see `$diagnostics` and ?mfbm_admissible."
    )
  }
  if (any(diagnostics$unconverged > 0)) {
    warn(
      "In some windows the likelihood search of ", affected("unconverged"),
      " stopped before it had converged; see `$diagnostics`."
    )
  }
}

#' @export
as.data.frame.mfbm_comparison <- function(x, ...) check_comparison(x, "x")$forecasts

check_comparison <- function(x, arg) {
  check_object(x, arg, "mfbm_comparison", "a result of har_compare()")
}
