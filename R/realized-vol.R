#' Daily realized measures from intraday prices
#'
#' Each day, the last price at or before every multiple of `interval` on the clock is taken, along
#' with the day's first and last price. `realized_vol()` is the square root of `annualize` times the
#' sum of the squared log returns between them. It warns of days with under half the usual number of
#' returns.
#'
#' With those M returns r and A = `annualize`, `realized_measures()` adds the quarticity
#' \eqn{A^2 M \sum r^4 / 3}, the bipower variation \eqn{A \pi \sum |r_i r_{i-1}| / 2}, and the
#' semivariances \eqn{A \sum r^2} over the negative and the positive returns, which sum to the
#' square of `rv`. Its `returns` are log returns from one day's last price to the next.
#'
#' @section Prices and times:
#' A table may have a column for each asset, or be long with a column of symbols. Of bars it takes
#' the close, and it leaves out volumes, with a message. Files are in any format of [read_rv()],
#' with or without a header. Several files give several assets, or several periods of one.
#'
#' Times may be POSIXct, text, Unix times, counts of days, or a date column and a time column. Text
#' without a zone is on the exchange's clock, unless `written_in` says otherwise. Each asset's times
#' must not decrease.
#'
#' @param prices Paths of files, an `xts` or `zoo` object, a data frame, or a numeric vector or
#'   matrix together with `time`. `NA` means that an asset did not trade.
#' @param interval The sampling interval: seconds, a `difftime`, or text such as `"5 min"`.
#' @param tz The exchange's time zone, whose clock decides where a day ends, also across
#'   daylight-saving changes. By default it is the times' own, and POSIXct times must have one.
#' @param overnight Whether to add the return from the previous day's last price. The first day is
#'   then `NA`.
#' @param annualize The number of trading days in a year, as in the paper's data. Use 1 for daily
#'   volatility.
#' @param time The times, if `prices` has none.
#' @param day_start For a 24-hour market, the time at which a day begins, such as `"17:00"`. A day
#'   is dated by its end, and opens with the price that closed the day before, unless the market
#'   has paused for more than two intervals and an hour.
#' @param session The exchange's hours, such as `c("09:30", "16:00")`. Other prices are left out,
#'   and sampling starts at the opening. A session across midnight is dated by its end.
#' @param written_in The time zone of times that are text without one, if it is not `tz`.
#' @param date_order,encoding,dec,sheet,origin For what a file leaves undecided, as in [read_rv()].
#' @param ... Must be empty.
#' @return `realized_vol()` gives a data frame like that of [read_rv()]. A day with fewer than two
#'   prices is `NA`. `realized_measures()` gives a list of such frames, `rv`, `returns`, `rq`,
#'   `bpv`, `rs_neg` and `rs_pos`, which [har_compare()] takes as `measures`.
#' @examples
#' set.seed(1)
#' open <- as.POSIXct(c("2024-03-08 09:30", "2024-03-11 09:30"), tz = "America/New_York")
#' time <- rep(open, each = 391) + 60 * 0:390
#' simulated <- 100 * exp(cumsum(rnorm(length(time), sd = 0.2 / sqrt(252 * 390))))
#' realized_vol(data.frame(time, simulated), interval = "5 min")
#' realized_measures(data.frame(time, simulated), session = c("10:00", "15:30"))$rs_neg
#' @export
realized_vol <- function(prices, interval = 300, tz = NULL, overnight = FALSE, annualize = 252,
                         time = NULL, day_start = NULL, session = NULL, written_in = NULL,
                         date_order = NULL, encoding = NULL, dec = NULL, sheet = NULL,
                         origin = NULL, ...) {
  check_dots(...)
  realized_measures(
    prices, interval, tz, overnight, annualize, time, day_start, session, written_in, date_order,
    encoding, dec, sheet, origin
  )$rv
}

#' @rdname realized_vol
#' @export
realized_measures <- function(prices, interval = 300, tz = NULL, overnight = FALSE, annualize = 252,
                              time = NULL, day_start = NULL, session = NULL, written_in = NULL,
                              date_order = NULL, encoding = NULL, dec = NULL, sheet = NULL,
                              origin = NULL, ...) {
  check_dots(...)
  rules <- c(trading_hours(day_start, session), list(
    seconds = interval_seconds(interval), overnight = check_flag(overnight, "overnight")
  ))
  check_positive(annualize, "annualize")
  options <- reading_options(date_order, encoding, dec, sheet, tz, origin = origin)
  if (!is.null(written_in)) options$written_in <- check_zone(written_in, "written_in")
  assets <- lapply(price_series(prices, time, options), daily_sums, rules)
  days <- sort(unique(unlist(lapply(assets, `[[`, "days"))))
  if (length(days) == 0) {
    abort("`prices` has no price within a trading day. Check `session` and `tz`.")
  }
  panel <- function(name) {
    values <- lapply(assets, function(own) own$sums[match(days, own$sums[, "day"]), name])
    matrix(unlist(values), length(days), dimnames = list(NULL, names(assets)))
  }
  warn_of_thin_days(panel("count"), .Date(days), is.null(c(day_start, session)))
  measures <- list(
    rv = sqrt(annualize * panel("squares")), returns = panel("return"),
    rq = annualize^2 * panel("count") / 3 * panel("fourth"),
    bpv = annualize * pi / 2 * panel("bipower"),
    rs_neg = annualize * panel("negative"), rs_pos = annualize * panel("positive")
  )
  lapply(measures, function(values) dated_frame(.Date(days), values, names(assets)))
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

clock_argument <- function(x, arg, count, need) {
  seconds <- if (is.character(x) && length(x) == count) clock_seconds(x)
  if (is.null(seconds) || anyNA(seconds) || anyDuplicated(seconds)) refuse(arg, need, x)
  seconds
}

# In seconds on the clock: the `session`, the `end` of a day (NULL for calendar days, which include
# their midnight at the start), and the `anchor` of the sampling times.
trading_hours <- function(day_start, session) {
  if (!is.null(session)) {
    session <- clock_argument(session, "session", 2, "two times, such as c(\"09:30\", \"16:00\")")
  }
  if (!is.null(day_start)) {
    day_start <- clock_argument(day_start, "day_start", 1, "a time, such as \"17:00\"")
  }
  end <- c(day_start, if (isTRUE(session[1] > session[2])) session[2])[1]
  list(
    session = session, end = if (!is.null(end)) (end - 1) %% 86400 + 1,
    anchor = c(session, day_start, 0)[1], is_continuous = !is.null(day_start) && is.null(session)
  )
}

# The prices that are sampled, with their `day`, and the `days` on which the table has any row.
sampled_prices <- function(asset, rules) {
  clock <- asset$clock
  day <- if (is.null(rules$end)) floor(clock / 86400) else ceiling((clock - rules$end) / 86400)
  is_open <- TRUE
  if (!is.null(rules$session)) {
    is_open <- (clock - rules$session[1]) %% 86400 <= (diff(rules$session) - 1) %% 86400 + 1
  }
  # A price at the very start of a week only opens the next day.
  is_inner <- if (rules$is_continuous) {
    (clock - rules$end) %% 86400 != 0 | rules$seconds == 86400
  } else {
    TRUE
  }
  days <- unique(day[is_open & is_inner])
  kept <- which(is_open & !is.na(asset$price))
  day <- day[kept]
  opens <- diff(c(-Inf, day)) != 0
  # Time that has passed counts from the day's first price, since the clock may jump.
  first <- kept[opens]
  start <- 86400 * (day[opens] - isTRUE(rules$anchor >= rules$end)) + rules$anchor
  since <- asset$time[kept] - (asset$time[first] - clock[first] + start)[cumsum(opens)]
  # A price belongs to the sampling time that it is the last at or before.
  slot <- ceiling(round(since, 6) / rules$seconds)
  sampled <- opens | c(opens[-1] | diff(slot) != 0, TRUE)[seq_along(kept)]
  list(
    days = days, day = day[sampled], time = asset$time[kept][sampled], since = since[sampled],
    log_price = log(asset$price[kept][sampled])
  )
}

daily_sums <- function(asset, rules) {
  own <- sampled_prices(asset, rules)
  before <- function(x) c(NA, x)[seq_along(x)]
  opens <- diff(c(-Inf, own$day)) != 0
  steps <- own$log_price - before(own$log_price)
  # Where trading goes on across the day's start, the first price after it is no opening.
  is_linked <- opens & rules$is_continuous &
    (own$time - before(own$time) <= 2 * rules$seconds + 3600) %in% TRUE
  slot <- ceiling(round(own$since, 6) / rules$seconds)
  spare <- which(is_linked & c(!opens[-1] & diff(slot) == 0, FALSE)[seq_along(opens)])
  steps[spare + 1] <- steps[spare + 1] + steps[spare]
  inner <- !opens | is_linked
  counts <- replace(inner | rules$overnight, spare, FALSE)
  r <- steps[counts]
  day <- own$day[counts]
  bipower <- replace(abs(r * before(r)), diff(c(-Inf, day)) != 0, 0)
  terms <- cbind(
    count = rep(1, length(r)), inner = inner[counts], squares = r^2, fourth = r^4,
    bipower = bipower,
    negative = r^2 * (r < 0), positive = r^2 * (r > 0)
  )
  days <- own$day[opens]
  sums <- rowsum(terms, day, reorder = FALSE)[match(days, unique(day)), , drop = FALSE]
  is_empty <- is.na(sums[, "inner"]) | sums[, "inner"] == 0
  sums[is_empty, ] <- NA
  sums[is_empty, "count"] <- 0
  closes <- own$log_price[c(opens[-1], TRUE)[seq_along(opens)]][days %in% own$days]
  sums <- cbind(day = days, sums)[days %in% own$days, , drop = FALSE]
  list(days = own$days, sums = cbind(sums, return = closes - before(closes)))
}

warn_of_thin_days <- function(counts, dates, has_calendar_days) {
  usual <- apply(counts, 2, function(own) stats::median(own[own > 0], na.rm = TRUE))
  if (anyNA(usual)) {
    warn(
      "In `prices`, ", listed(quoted(colnames(counts)[is.na(usual)])), " has at most one price a ",
      "day, so it has no realized volatility. Prices must be intraday."
    )
  }
  thin <- counts > 0 & counts < rep(usual, each = nrow(counts)) / 2
  describe <- function(k) {
    paste0(
      quoted(colnames(counts)[k]), " on ", counted(sum(thin[, k], na.rm = TRUE), "day"), " (",
      listed(format(dates[which(thin[, k])]), 3), ")"
    )
  }
  columns <- which(colSums(thin, na.rm = TRUE) > 0)
  if (length(columns) > 0) {
    warn(
      "In `prices`, there are far fewer prices than usual for ",
      listed(vapply(columns, describe, ""), 3),
      ". Such thin days understate volatility.",
      if (has_calendar_days) " For a 24-hour market, set `day_start`."
    )
  }
}
