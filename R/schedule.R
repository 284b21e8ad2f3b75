# What is known of the coming rows: their dates, the calendar's indicators and scheduled events.

# A data frame of `date`, `event` and `series`, which is NA for an event of all series.
check_events <- function(events, panel) {
  if (is.null(events)) {
    return(NULL)
  }
  if (!is.data.frame(events) || !all(c("date", "event") %in% names(events))) {
    refuse(
      "events", "a data frame with the columns `date`, `event` and optionally `series`", events
    )
  }
  place <- function(i) paste0("In `events`, row ", i)
  incomplete <- which(is.na(events$date) | is.na(events$event))
  if (length(incomplete) > 0) abort(place(incomplete[1]), " has no date or no event.")
  series <- rep_len(c(as.character(events[["series"]]), NA_character_), nrow(events))
  series[series %in% ""] <- NA
  unknown <- setdiff(series, c(colnames(panel$values), NA))
  if (length(unknown) > 0) {
    inform("`events` of ", listed(quoted(unknown)), " are not used: `rv` has no such series.")
  }
  events <- data.frame(
    date = event_times(events$date, panel, place), event = as.character(events$event), series
  )
  if (length(unique(events$event)) > limits$regressors) {
    abort(
      "`events` has more than ", limits$regressors, " kinds of `event`. Name the kind, not the day."
    )
  }
  events[!series %in% unknown, ]
}

event_times <- function(date, panel, place) {
  if (is.null(panel$dates)) {
    if (!is.numeric(date)) abort("`rv` has no dates, so `events$date` must hold row numbers.")
    return(date)
  }
  if (length(date) == 0) panel$dates[0] else as_dates(date, place)
}

check_coming <- function(dates, panel, count) {
  if (length(dates) == 0 || anyNA(dates)) refuse("dates", "the coming trading days", dates)
  if (is.null(panel$dates)) abort("`dates` cannot be used, because the data have no dates.")
  dates <- as_dates(dates, function(i) paste0("In `dates`, element ", i))
  origin <- panel$dates[length(panel$dates)]
  if (any(diff(c(origin, dates)) <= 0)) {
    abort("`dates` must increase, and start after the last row of the data, ", format(origin), ".")
  }
  if (length(dates) < count) {
    abort("`dates` has ", counted(length(dates), "day"), ", but `h` goes up to ", count, ".")
  }
  dates[seq_len(count)]
}

# For the rows of `panel` and `ahead` more, whose dates are `coming` or else projected.
new_schedule <- function(panel, events, ahead, coming = NULL) {
  dates <- panel$dates
  if (!is.null(dates)) {
    dates <- c(dates, if (is.null(coming)) project_dates(dates, ahead) else coming)
  }
  time <- if (is.null(dates)) c(panel$rows, max(panel$rows) + seq_len(ahead)) else dates
  schedule <- list(dates = dates, calendar = if (!is.null(dates)) calendar_indicators(dates))
  if (!is.null(events)) {
    schedule$kinds <- sort(unique(events$event), method = "radix")
    events <- events[events$date >= time[1] & events$date <= time[length(time)], ]
    events$row <- findInterval(as.double(events$date), as.double(time), left.open = TRUE) + 1
    moved <- events$date[time[events$row] != events$date]
    if (length(moved) > 0) {
      inform(
        "`events` on days that `rv` lacks count on its next day: ",
        listed(unique(format(moved)), 3), "."
      )
    }
    schedule$events <- events
  }
  schedule
}

schedule_width <- function(schedule) length(c(colnames(schedule$calendar), schedule$kinds))

schedule_arguments <- function(schedule, series) {
  events <- schedule$events
  owner <- match(events$series, c(NA, series)) - 1
  triples <- rbind(events$row, match(events$event, schedule$kinds), owner)
  list(
    days = if (!is.null(schedule$calendar)) as.double(schedule$dates),
    calendar = schedule$calendar, events = triples[, !is.na(owner)],
    event_kinds = length(schedule$kinds)
  )
}
