#' The recommended volatility forecast
#'
#' Forecasts from the last `window` rows with the forecaster that [har_compare()] calls `"auto"`.
#' Its settings are the same for every data set. On the log scale it averages the means and the
#' variances of three forecasts:
#'
#' * Two thirds: the factor model of [mfbm_factor()], with a factor that reverts to its window mean
#'   at 1/250 a row. A single series is its own factor.
#' * One sixth: the paper's univariate fBm.
#' * One sixth: log-HAR.
#'
#' Give it related series even if you need only one, because most of its gain comes from the
#' factor. It was shaped on daily data and windows of 500 rows. `vignette("beyond")` has its losses,
#' the real coverage of its intervals, and the cases in which it does not win.
#'
#' @inheritParams har_compare
#' @inheritParams mfbm_forecast
#' @param window The number of recent rows to use. The default is 500, or all if there are fewer.
#' @param target Names or positions of the series to forecast; all by default.
#' @param na `"omit"`, `"fail"` or `"exact"`: see [mfbm-package].
#' @return A data frame like that of [mfbm_forecast()].
#' @examples
#' mfbm_auto(read_rv(rv_example()), h = c(1, 5, 20), target = "sim_a")
#' @export
mfbm_auto <- function(rv, h = 1, target = NULL, level = 0.95, window = NULL, na = "omit", ...) {
  check_dots(...)
  h <- sort(check_horizons(h))
  check_level(level)
  needed <- minimum_window("auto", 1, h)
  if (!is.null(window)) needed <- check_count(window, "window", needed, limits$steps)
  purpose <- paste0("this `window` with `h` up to ", max(h))
  panel <- estimation_panel(as_panel(rv, "rv"), "rv", TRUE, na, needed, purpose)
  rows <- nrow(panel$values)
  if (is.null(window)) window <- check_count(min(rows, 500), "window", needed, limits$steps)
  targets <- check_target(target, colnames(panel$values))
  job <- list(
    family = "auto", panel = panel, columns = TRUE, log = TRUE, targets = targets, window = window,
    h = h, sizes = NULL
  )
  law <- run_study_job(job, c(rows, rows), thread_count(), NULL)
  if (law$repaired == 1) inform("The fBm member's H was outside (0, 1); see ?mfbm_admissible.")
  if (law$unconverged == 1) warn("The likelihood search stopped before it had converged.")
  new_forecast(law, panel, targets, h, level, log = TRUE)
}
