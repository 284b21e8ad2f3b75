# Dates that files write as codes: months, Unix times and counts of days.

day_origins <- c(excel = "1899-12-30", stata = "1960-01-01", unix = "1970-01-01")

is_day_count <- function(text) grepl("^[1-6]\\d{4}([.,]\\d*)?$", text, perl = TRUE)

# Seconds to nanoseconds since 1970, from 1973 on.
is_unix_time <- function(text) {
  grepl("^[1-9](\\d{8,9}(\\d{3}){0,3}([.]\\d+)?|[.]\\d+[eE][+](09|12|15|18))$", text, perl = TRUE)
}

unix_seconds <- function(x) x / 1000^max(0, floor((log10(stats::median(x, na.rm = TRUE)) - 8) / 3))

# A month becomes its first day.
month_text <- function(text) {
  text[] <- sub("^((?:19|20)\\d\\d)[-/mM:](0?[1-9]|1[0-2])$", "\\1-\\2-01", text, perl = TRUE)
  text[] <- sub("^(0?[1-9]|1[0-2])[-/]((?:19|20)\\d\\d)$", "\\2-\\1-01", text, perl = TRUE)
  named <- paste0(
    "^(?i)((?:", paste(month.abb, collapse = "|"), ")[a-z]*)[-/. ]+((?:19|20)\\d\\d)$"
  )
  text[] <- sub(named, "\\2-\\1-01", text, perl = TRUE)
  text
}

# In a file, further names are common, and pandas or a terminal numbers repeated ones.
is_time_header <- function(text) {
  text <- sub("[._ ]*\\d*>?$", "", sub("^[#<]", "", text))
  is_date_header(text) | grepl("^(month|period|yyyymm|epoch|unix(.?time(stamp)?)?)$", text, TRUE)
}

# Whether a column holds dates as numbers. Without a header they must be in order, and near each
# other.
is_coded_column <- function(text) {
  coded <- is_day_count(text) | is_unix_time(text)
  if (any(is_time_header(utils::head(text, 50)))) {
    return(any(coded | grepl("^(19|20)\\d\\d(0[1-9]|1[0-2])$", text)))
  }
  steps <- diff(suppressWarnings(as.double(text[coded])))
  steps <- steps / if (any(is_unix_time(text))) 86400 *
    1000^((nchar(text[coded][1]) - 9) %/% 3) else 1
  sum(coded) > 2 && all(coded | text == "") &&
    isTRUE(abs(mean(sign(steps))) == 1 && stats::median(abs(steps)) %in% 1:31)
}

# The text of date columns, with every code written as a date.
decoded_dates <- function(text, path, options) {
  text <- month_text(text)
  if (!any(apply(text, 2, is_coded_column))) {
    return(text)
  }
  text[] <- sub("^((?:19|20)\\d\\d)(0[1-9]|1[0-2])$", "\\1-\\2-01", text, perl = TRUE)
  unix <- is_unix_time(text)
  if (any(unix)) {
    seconds <- unix_seconds(as.double(text[unix]))
    if (is.null(options$tz) && any(seconds %% 86400 != 0)) {
      inform(in_file(path), ", Unix times were dated in UTC. Give the exchange's zone in `tz`.")
    }
    text[unix] <- format(.POSIXct(seconds, c(options$tz, "UTC")[1]), "%Y-%m-%d %H:%M:%S")
  }
  counts <- is_day_count(text) | !is.null(options$origin) & grepl("^\\d{1,4}$", text)
  if (any(counts)) text[counts] <- counted_days(text[counts], in_file(path), options$origin)
  text
}

counted_days <- function(text, place, origin) {
  days <- as.double(chartr(",", ".", text))
  first <- lapply(day_origins, function(start) as.Date(start) + floor(min(days)))
  if (is.null(origin)) {
    signal <- if (first$excel < "1985-01-01") warn else inform
    signal(
      place, ", days were counted from Excel's origin, so the first is ",
      format(first$excel),
      ". `origin = \"stata\"` would give ", format(first$stata), " and `origin = \"unix\"` ",
      format(first$unix), "."
    )
  }
  start <- as.double(as.Date(day_origins[[c(origin, "excel")[1]]]))
  format(.POSIXct(round(86400 * (start + days)), "UTC"), "%Y-%m-%d %H:%M:%S")
}
