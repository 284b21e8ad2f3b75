#' Optimal forecasts
#'
#' The exact Gaussian conditional law of each series at each horizon, with the parameters taken as
#' known. An mfBm is conditioned on the increments of the data, so that forecasts do not depend on
#' their units. An Ornstein-Uhlenbeck process is conditioned on the levels. Time and memory grow
#' about linearly with the number of rows. Estimates that describe no process are moved first, with
#' a warning: see [mfbm_admissible()].
#'
#' @param object A fit, or a model together with `newdata`.
#' @param h Distinct positive whole numbers of rows ahead.
#' @param newdata Data to condition on instead of the fit's, on the same scale as those. Columns
#'   are matched by name, or by position if either side has no names.
#' @param target Names or positions of the series to forecast; all by default.
#' @param level The coverage of the interval.
#' @param reversible If `TRUE`, `eta` is set to zero, as in the paper. `FALSE` uses the asymmetry.
#' @param log Whether the logs of `newdata` are modelled. A fit knows; for a model the default is
#'   `FALSE`.
#' @param na The rule for incomplete rows of `newdata`: see [mfbm-package]. The default is the
#'   fit's, or `"omit"`.
#' @param ... For `predict()`, the arguments of `mfbm_forecast()`. Otherwise it must be empty.
#' @return A data frame ordered by series, then horizon. `mu` and `se` are the conditional mean and
#'   standard deviation on the modelled scale. `mean`, `lower` and `upper` are on the data's scale:
#'   where logs are modelled, `mean` is `exp(mu + se^2 / 2)`.
#' @seealso [mfbm_auto()] for the recommended forecaster, [forecast.mfbm_fit()] for the forecast
#'   package, [plot.mfbm_forecast()].
#' @examples
#' fit <- mfbm_fit(read_rv(rv_example()), log = TRUE)
#' mfbm_forecast(fit, h = c(1, 5, 20), target = 1:2)
#' predict(fit, target = 1, reversible = FALSE)
#' @export
mfbm_forecast <- function(object, h = 1, newdata = NULL, target = NULL, level = 0.95,
                          reversible = TRUE, log = NULL, na = NULL, ...) {
  check_dots(...)
  check_object(object, "object", c("mfbm_model", "mfbm_fit", "mfbm_factor"), "a fit or a model")
  h <- sort(check_horizons(h))
  check_level(level)
  check_flag(reversible, "reversible")
  log <- forecast_scale(object, log)
  panel <- conditioning_panel(object, newdata, log, na)
  targets <- check_target(target, colnames(panel$values))
  if (inherits(object, "mfbm_factor")) {
    return(new_forecast(predict_factor(object, panel, h, targets), panel, targets, h, level, log))
  }
  if (missing(reversible) && inherits(object, "mfbm_model") && any(object$eta != 0)) {
    inform("The forecast sets the model's `eta` to zero. To use it, pass `reversible = FALSE`.")
  }
  model <- as_model(object, "object", reversible)
  forecast <- new_forecast(
    predict_model(model, panel, h, targets, log),
    panel,
    targets,
    h,
    level,
    log
  )
  attr(forecast, "repairs") <- attr(model, "repairs")
  forecast
}

#' @rdname mfbm_forecast
#' @export
predict.mfbm_fit <- function(object, ...) mfbm_forecast(object, ...)

#' @rdname mfbm_forecast
#' @export
predict.mfbm_model <- predict.mfbm_fit

#' @rdname mfbm_forecast
#' @export
predict.mfbm_factor <- predict.mfbm_fit

forecast_scale <- function(object, log) {
  fitted_log <- object[["log"]]
  if (is.null(log)) {
    return(isTRUE(fitted_log))
  }
  if (!is.null(fitted_log) && check_flag(log, "log") != fitted_log) {
    abort("`log` is ", log, ", but `object` was fitted with `log = ", fitted_log, "`.")
  }
  check_flag(log, "log")
}

conditioning_panel <- function(object, newdata, log, na) {
  if (is.null(newdata)) {
    if (inherits(object, "mfbm_model")) abort("`newdata` is needed to forecast with a model.")
    if (is.null(na)) {
      return(object$data)
    }
    newdata <- object$input
  }
  if (is.null(na)) na <- c(object[["na"]], "omit")[1]
  clean_panel(match_series(as_panel(newdata, "newdata"), names(object$H)), "newdata", na, log)
}

match_series <- function(panel, series) {
  given <- colnames(panel$values)
  if (all(series %in% given) && panel$named) {
    return(panel_columns(panel, series))
  }
  if (panel$named && !identical(series, default_names(length(series)))) {
    abort("`newdata` lacks the series ", listed(quoted(setdiff(series, given))), ".")
  }
  if (length(given) != length(series)) {
    abort("`newdata` must have ", length(series), " series, not ", length(given), ".")
  }
  if (!panel$named) colnames(panel$values) <- series
  panel
}

predict_model <- function(model, panel, h, targets, log) {
  request <- c(core_parameters(model), panel_arguments(panel, log), list(h = h, targets = targets))
  core("forecast", request, "newdata", panel)
}

new_forecast <- function(law, panel, targets, h, level, log) {
  se <- sqrt(law$variance)
  margin <- stats::qnorm((1 + level) / 2) * se
  unlog <- if (log) exp else identity
  forecast <- data.frame(
    series = rep(colnames(panel$values)[targets], each = length(h)), h = rep(h, length(targets)),
    mean = if (log) exp(law$mean + law$variance / 2) else law$mean,
    lower = unlog(law$mean - margin), upper = unlog(law$mean + margin), mu = law$mean, se = se
  )
  overflown <- which(!is.finite(forecast$mean + forecast$upper))[1]
  if (!is.na(overflown)) {
    warn(
      "The forecast of ", quoted(forecast$series[overflown]), " at `h` = ", forecast$h[overflown],
      " is not finite on the data's scale. Use `mu` and `se`, or a shorter horizon."
    )
  }
  recent <- utils::tail(seq_len(nrow(panel$values)), 500)
  attr(forecast, "history") <- panel_columns(panel_rows(panel, recent), targets)
  attr(forecast, "origin") <- utils::tail(panel_time(panel), 1)
  attr(forecast, "level") <- level
  attr(forecast, "log") <- log
  versioned(forecast, c("mfbm_forecast", "data.frame"))
}

#' @export
print.mfbm_forecast <- function(x, digits = 4, ...) {
  origin <- attr(x, "origin")
  if (!is.null(origin)) {
    cat(
      "Forecasts from ", if (is.numeric(origin)) "row ", format(origin), ", with ",
      100 * attr(x, "level"), "% intervals\n",
      sep = ""
    )
  }
  print(as.data.frame(x), digits = digits, row.names = FALSE)
  print_notes(attr(x, "repairs"))
  invisible(x)
}
