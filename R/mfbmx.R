#' The recommended volatility forecaster
#'
#' The fractional forecast of [mfbm_auto()], corrected by what its own earlier errors have taught
#' about the calendar, scheduled events, returns, outside regressors and spikes. It learns from all
#' rows and from all related series, with the same settings for every data set. Only `rv` is needed.
#' `vignette("mfbmx")` has the model, its losses and its tails.
#'
#' An effect counts by the evidence for it, so with little history or useless inputs the forecast is
#' nearly the fractional one. A series needs 30 rows. In a gap of up to 20 rows it follows the other
#' series, and its intervals widen. After a longer one it starts anew. A series that does not move
#' with the others is forecast alone.
#'
#' No value that became known after the last row is used. The coming trading days and `events` are,
#' since they are known in advance. [mfbm_forecast()] projects those days from the week and the
#' recurring holidays of each series' market, and shows them; `dates` overrides them. Its intervals
#' and [quantile()][quantile.mfbm_forecast] come from the panel's earlier standardised errors.
#'
#' @section Inputs:
#' `returns` and `xreg` take any form that `rv` takes. They are matched to `rv` by date, or by row
#' if either has no dates, and `returns` also by column name. Their units do not matter.
#'
#' A value is used from the day on which it became known. That of a period is known at the period's
#' end: so it is for a `yearmon`, `yearqtr` or monthly `ts` index and, with a message, for dates
#' that are all the first days of weeks, months or quarters. `xreg_known` says otherwise.
#'
#' A missing return counts as no news. A daily regressor is stale once it lacks a row's value, and a
#' weekly or monthly one after two of its periods. [mfbmx()] then forecasts as if it had never had
#' that regressor. Other models get its last value for three more rows, and then `NA`. A forecast
#' warns of any input that is stale at its origin, unless such gaps are routine for that series.
#'
#' @section Events:
#' `events` is a vector of dates, or a data frame with these columns in any letter case. Give future
#' days too, and no event that was not announced beforehand.
#'
#' | Column | Content |
#' |---|---|
#' | `date` | The day, or the time on the exchange's clock. Row numbers if `rv` has no dates. |
#' | `event` | Optional: the kind, such as `"earnings"` |
#' | `series`, `symbol`, `ticker` | Optional: whose event it is; `NA` for all series |
#' | `timing` | Optional: `"bmo"` or `"amc"`, words such as `"after close"`, or a time of day |
#'
#' An event after the close, which is taken to be 16:00, counts on the next day. So does one on a
#' day that `rv` lacks.
#'
#' @param rv Positive volatilities or variances, not their logs: see [mfbm-package]. Or a result of
#'   [realized_measures()], which also gives the returns.
#' @param returns Each series' return on each day.
#' @param xreg Regressors that all series share and that are known at their date's close, such as
#'   an index of implied volatility.
#' @param events Days that are known in advance, such as earnings.
#' @param na `"omit"`, `"fail"` or `"exact"`: see [mfbm-package].
#' @param zeros `"fail"` or `"missing"`: see [mfbm-package].
#' @param xreg_known When the values of `xreg` became known: on their `"date"`, at the `"end"` of
#'   their week, month or quarter, or a number of days after the default time, for a publication lag.
#' @param ... Must be empty.
#' @return An `mfbmx` object for [mfbm_forecast()], `predict()` and [its methods][summary.mfbmx].
#' @examples
#' rv <- read_rv(rv_example())
#' fit <- mfbmx(rv, returns = read_rv(rv_example("returns")))
#' fit
#' mfbm_forecast(fit, h = c(1, 5), target = "sim_a")
#' quantile(mfbm_forecast(fit, h = 22, target = "sim_a", outcome = "average"), c(0.5, 0.99))
#' @export
mfbmx <- function(rv, returns = NULL, xreg = NULL, events = NULL, na = "exact", zeros = "fail",
                  xreg_known = NULL, ...) {
  check_dots(...)
  arguments <- with_measures(mget(setdiff(names(formals()), "...")), "returns")
  arguments$rv <- as_panel(arguments$rv, "rv")
  new_mfbmx(arguments, match.call())
}

# `earlier` is a fit whose fractional forecasts are kept for as long as its data are the same.
new_mfbmx <- function(arguments, call, earlier = NULL) {
  input <- arguments$rv
  series <- seq_len(ncol(input$values))
  needed <- least_rows("mfbmx", 1, new_study(NULL, 1, NULL))
  panel <- estimation_panel(
    input, "rv", TRUE, arguments$na, needed, "the forecaster", arguments$zeros, series
  )
  fit <- list(
    data = panel,
    inputs = align_inputs(
      input, panel, arguments$returns, arguments$xreg, xreg_known = arguments[["xreg_known"]]
    ),
    events = check_events(arguments$events, panel), base = fractional_history(panel, earlier),
    arguments = arguments, call = call
  )
  tomorrow <- explain_mfbmx(fit, 1, series)
  if (all(is.na(tomorrow$mean))) forecastable(!is.na(tomorrow$mean), series, panel, TRUE)
  fit$effects <- effect_table(tomorrow, fit)
  fit$tomorrow <- forecast_parts(tomorrow, panel, series, 1, "point")
  versioned(fit, "mfbmx")
}

# The fractional forecasts from every row: matrices with a column for each series.
fractional_history <- function(panel, earlier) {
  values <- panel$values
  kept <- 0
  if (identical(colnames(earlier$data$values), colnames(values))) {
    rows <- seq_len(min(nrow(values), nrow(earlier$data$values)))
    old <- earlier$data$values[rows, , drop = FALSE]
    new <- values[rows, , drop = FALSE]
    differs <- rowSums(is.na(old) != is.na(new) | old != new, na.rm = TRUE) > 0
    kept <- min(which(c(differs, TRUE)), nrow(values)) - 1
  }
  request <- c(panel_arguments(panel, TRUE), list(origins = c(kept + 1, nrow(values))))
  fresh <- core("mfbmx_base", request, "rv", panel)[c("mean", "variance")]
  sapply(names(fresh), simplify = FALSE, function(moment) {
    own <- matrix(fresh[[moment]], ncol = ncol(values))
    per_row <- nrow(own) / (nrow(values) - kept)
    if (kept == 0) {
      own
    } else {
      rbind(earlier$base[[moment]][seq_len(kept * per_row), , drop = FALSE], own)
    }
  })
}

explain_mfbmx <- function(fit, h, targets, outcome = "point", probs = NULL, coming = NULL) {
  schedule <- new_schedule(fit$data, fit$events, max(h), coming)
  study <- new_study(fit$data, h, 500, outcome, fit$inputs, probs = probs, schedule = schedule)
  request <- c(
    task_arguments("mfbmx", targets, ncol(fit$data$values), study), data_arguments(study, TRUE),
    list(base_mean = fit$base$mean, base_variance = fit$base$variance)
  )
  reply <- core("mfbmx_explain", request, "rv", fit$data)
  c(reply, list(schedule = schedule, coming = utils::tail(schedule$dates, max(h))))
}

forecast_mfbmx <- function(fit, h, target, level, outcome, dates) {
  panel <- fit$data
  warn_of_lost_end(fit$arguments$rv, panel, "rv")
  targets <- check_target(target, colnames(panel$values))
  # quantile() interpolates between these, so it is exact at the probabilities that people ask for.
  tails <- c(1e-6, 1e-5, 1e-4, 5e-4, 2.5e-3)
  probs <- sort(unique(round(c(tails, 1 - tails, 1:999 / 1000, (1 + c(-1, 1) * level) / 2), 14)))
  coming <- if (!is.null(dates)) check_coming(dates, panel, max(h))
  ahead <- matrix(h, length(h), length(targets))
  if (is.null(dates)) ahead <- own_rows_ahead(panel, targets, h)
  horizons <- sort(unique(c(h, ahead)))
  reply <- explain_mfbmx(fit, horizons, targets, outcome, probs, coming)
  cells <- match(ahead, horizons) + length(horizons) * (col(ahead) - 1)
  kept <- forecastable(!is.na(reply$mean[cells[1, ]]), targets, panel, is.null(target))
  law <- lapply(reply[c("mean", "variance")], `[`, c(cells[, kept]))
  shapes <- matrix(reply$shapes, ncol = length(horizons), dimnames = list(NULL, horizons))
  law$shape <- structure(shapes[, as.character(h), drop = FALSE], probs = probs)
  forecast <- new_forecast(law, panel, targets[kept], h, level, TRUE, outcome)
  forecast$date <- reply$coming[ahead[, kept]]
  parts <- forecast_parts(reply, panel, targets, horizons, outcome, c(cells[, kept]))
  attr(forecast, "parts") <- replace(parts, "h", list(forecast$h))
  if (is.null(dates) && !is.null(panel$dates)) {
    attr(forecast, "notes") <- "The dates are projected from the data's calendar; see `dates`."
  }
  warn_of_age(forecast, panel, targets[kept], fit$inputs)
}

part_names <- c("fractional", "calendar", "events", "returns", "xreg", "errors")

# The fractional forecast, and the factors by which each part multiplies it.
forecast_parts <- function(reply, panel, targets, h, outcome, cells = !is.na(reply$mean)) {
  rows <- if (outcome == "point") h else seq_len(max(h))
  parts <- t(matrix(reply$parts, length(part_names), dimnames = list(part_names, NULL)))
  if (outcome == "average") {
    owner <- rep(seq_along(targets), each = length(rows))
    means <- apply(parts, 2, function(x) stats::ave(x, owner, FUN = cumsum) / rows)
    parts <- rbind(means)[rep(rows %in% h, length(targets)), , drop = FALSE]
  }
  mean <- exp(reply$mean + reply$variance / 2)
  factors <- exp(parts[, -1, drop = FALSE])
  table <- data.frame(series = rep(colnames(panel$values)[targets], each = length(h)), h = h)
  table$date <- reply$coming[table$h]
  table <- cbind(table, fractional = mean / apply(factors, 1, prod), factors, mean = mean)
  `rownames<-`(table[cells, ], NULL)
}

# One row for each series and effect on the log, at each horizon where that matters.
effect_table <- function(reply, fit) {
  series <- colnames(fit$data$values)
  calendar <- colnames(reply$schedule$calendar)
  echoes <- if (!is.null(calendar)) {
    paste(
      "echo of", c("a year", "other quarters", "a year, nearby days", "other quarters, nearby days")
    )
  }
  kinds <- reply$schedule$kinds
  known <- data.frame(
    part = rep(c("calendar", "events", "calendar"), lengths(list(calendar, kinds, echoes))),
    term = as.character(c(calendar, kinds, echoes)),
    h = rep(NA_integer_, length(c(calendar, kinds, echoes)))
  )
  terms <- matrix(reply$terms, 4)
  signal <- c(
    "error", "spike", "dip", "return", "return size", "return under stress", "change", "gap"
  )[terms[1, ]]
  owner <- c(NA, colnames(fit$inputs$xreg))[terms[2, ] + 1]
  owner[is.na(owner)] <- c("own", "common")[terms[3, is.na(owner)] + 1]
  state <- data.frame(
    part = c("errors", "returns", "xreg")[findInterval(terms[1, ], c(1, 4, 7))],
    term = paste0(owner, " ", signal, ifelse(terms[4, ] > 0, paste0(", memory ", terms[4, ]), "")),
    h = rep(as.integer(reply$anchors), each = ncol(terms))
  )
  labels <- rbind(known, state)
  estimates <- rbind(
    matrix(reply$known, ncol = length(series)), matrix(reply$state, ncol = length(series))
  )
  # A weekday on which the market never opens has no effect to show.
  shown <- c(
    colSums(rbind(reply$schedule$calendar, logical(length(calendar)))) > 0,
    rep(TRUE, nrow(labels) - length(calendar))
  )
  table <- list2DF(c(
    list(series = rep(series, each = sum(shown))), lapply(labels[shown, ], rep, length(series)),
    list(estimate = c(estimates[shown, ]))
  ))
  `rownames<-`(table[!is.na(table$estimate), ], NULL)
}

# The one-step forecast of every cell, made on the row before it.
past_forecasts <- function(fit) {
  series <- seq_len(ncol(fit$data$values))
  schedule <- suppressMessages(new_schedule(fit$data, fit$events, 1))
  job <- list(
    family = "mfbmx", study = new_study(fit$data, 1, 500, inputs = fit$inputs, schedule = schedule),
    columns = TRUE, log = TRUE, scheduled = TRUE, targets = series, sizes = length(series)
  )
  law <- run_study_job(job, c(1, nobs(fit) - 1), thread_count(), NULL)
  rbind(NA, nan_to_na(exp(law$mean + law$variance / 2)))
}
