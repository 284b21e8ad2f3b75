#' Daily realized volatility from intraday prices
#'
#' Each day, the last price at or before every multiple of `interval` on the clock is taken, along
#' with the day's first and last price. The result is the square root of `annualize` times the sum
#' of the squared log returns between them.
#'
#' @param prices An `xts` or `zoo` object, a data frame with one POSIXct column, or a numeric vector
#'   or matrix together with `time`. It has one column for each asset, and `NA` where an asset did
#'   not trade. Times must not decrease.
#' @param interval The sampling interval: seconds, a `difftime`, or text such as `"5 min"`.
#' @param tz The exchange's time zone, which decides where a day ends. By default it is the times'
#'   own, and it must be given if they have none.
#' @param overnight Whether to add the return from the previous day's last price. The first day is
#'   then `NA`.
#' @param annualize The number of trading days in a year, as in the paper's data. Use 1 for daily
#'   volatility.
#' @param time POSIXct times, if `prices` has none.
#' @param ... Must be empty.
#' @return A data frame like that of [read_rv()]. A day with fewer than two prices is `NA`.
#' @examples
#' set.seed(1)
#' open <- as.POSIXct(c("2024-03-08 09:30", "2024-03-11 09:30"), tz = "America/New_York")
#' time <- rep(open, each = 391) + 60 * 0:390
#' simulated <- 100 * exp(cumsum(rnorm(length(time), sd = 0.2 / sqrt(252 * 390))))
#' realized_vol(data.frame(time, simulated), interval = "5 min")
#' @export
realized_vol <- function(prices, interval = 300, tz = NULL, overnight = FALSE, annualize = 252,
                         time = NULL, ...) {
  check_dots(...)
  seconds <- interval_seconds(interval)
  check_flag(overnight, "overnight")
  check_positive(annualize, "annualize")
  columns <- as_columns(prices, "prices")
  is_time <- vapply(columns, inherits, NA, "POSIXt")
  if (is.null(time)) time <- if (any(is_time)) columns[is_time][[1]] else row_index(prices)$index
  values <- as_values(columns[!is_time], "prices")
  time <- exchange_time(time, tz, nrow(values))
  refuse_cells(
    list(values = values, dates = time), "prices", values <= 0 | is.infinite(values),
    "Prices must be positive and finite."
  )
  clock <- as.POSIXlt(time)
  day <- as.Date(clock)
  days <- unique(day)
  # A price belongs to the sampling time that it is the last at or before.
  slot <- ceiling(round(3600 * clock$hour + 60 * clock$min + clock$sec, 6) / seconds)
  variances <- vapply(seq_len(ncol(values)), function(k) {
    traded <- !is.na(values[, k])
    daily_variance(log(values[traded, k]), match(day[traded], days), slot[traded], overnight)[
      seq_along(days)
    ]
  }, numeric(length(days)))
  dated_frame(days, matrix(sqrt(annualize * variances), length(days)), colnames(values))
}

text_as_seconds <- function(text) {
  pattern <- "^(\\d+[.]?\\d*) *(s|sec|second|m|min|minute|h|hour)s?$"
  text[!grepl(pattern, text)] <- NA
  unit <- c(s = 1, m = 60, h = 3600)[substr(sub(pattern, "\\2", text), 1, 1)]
  unname(unit) * as.double(sub(pattern, "\\1", text))
}

interval_seconds <- function(interval) {
  seconds <- if (inherits(interval, "difftime")) as.double(interval, units = "secs") else interval
  if (is.character(interval)) seconds <- text_as_seconds(interval)
  if (!is_finite_numbers(seconds) || length(seconds) != 1 || seconds <= 0 || seconds > 86400) {
    refuse("interval", "a positive time of at most one day, such as 300 or \"5 min\"", interval)
  }
  seconds
}

exchange_time <- function(time, tz, rows) {
  if (!inherits(time, "POSIXt") || length(time) != rows || anyNA(time)) {
    abort("`prices` needs a POSIXct time for every row: as its index, a column, or in `time`.")
  }
  time <- as.POSIXct(time)
  if (is.null(tz)) {
    tz <- c(attr(time, "tzone"), "")[1]
    if (tz == "") abort("The times of `prices` have no time zone. Give the exchange's in `tz`.")
  } else if (!check_string(tz, "tz") %in% OlsonNames()) {
    refuse("tz", "a time zone in OlsonNames()", tz)
  }
  attr(time, "tzone") <- tz
  back <- which(diff(as.double(time)) < 0)[1]
  if (!is.na(back)) {
    abort("The times of `prices` go back after ", format(time[back]), ". Sort the rows by time.")
  }
  time
}

# By day number, up to the last day with a price.
daily_variance <- function(log_price, day, slot, overnight) {
  if (length(day) < 2) {
    return(NA_real_)
  }
  new_day <- diff(day) != 0
  sampled <- c(TRUE, new_day) | c(new_day | diff(slot) != 0, TRUE)
  opens <- c(TRUE, new_day)[sampled]
  squares <- c(NA, diff(log_price[sampled])^2)
  if (!overnight) squares[opens] <- 0
  variance <- tapply(squares, factor(day[sampled], seq_len(max(day))), sum)
  as.vector(replace(variance, tabulate(day) < 2, NA))
}
