#' Read realized volatilities from files
#'
#' Reads one or many files and merges them on the calendar date. Values keep the file's units:
#' Risk Lab gives volatilities, the Oxford-Man library variances.
#'
#' @section Layouts:
#' * **Wide**: a date column and a column for each asset.
#' * **Long**: columns for the date, the asset and one or more measures.
#' * **Risk Lab**: the website's export, or a raw reply of its data service. The measures are
#'   `"QMLE-Trade"` (the paper's and the default) and `"QMLE-Quote"`, and in a raw reply also
#'   `"5min-Trade"`, `"15min-Trade"`, `"5min-Quote"` and `"15min-Quote"`. A value under 1e-6 means
#'   no estimate and becomes `NA`.
#' * **Oxford-Man**: the long or the wide library file. The default measure is 5-minute variance.
#'
#' Files may be delimited text, compressed with gzip, bzip2 or xz or not at all, or Excel workbooks
#' (with the readxl package). The encoding, separator, decimal mark, date format and header row are
#' detected, and rows may come in any order. A date is the day as written, whatever time or zone
#' follows it. Month names must be English. What cannot be decided from the file is an error that
#' names the argument which settles it.
#'
#' @param path Paths of files. Where a file holds one series, a name on its path names the series.
#' @param measure Which measure to take from files that hold several.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`, for dates such as 01/02/2024.
#' @param duplicates What to do where one series has different values for one date: `"error"`, or
#'   take the `"first"`, the `"last"` or the `"mean"`. Equal values are merged.
#' @param encoding The text's encoding, as in [iconv()]. Text that is not Unicode is read as
#'   Windows-1252 by default.
#' @param sep,dec The field separator (`""` for white space) and the decimal mark.
#' @param sheet The name or number of a workbook's sheet; the first by default.
#' @param ... Must be empty.
#' @return A data frame with increasing `date` and one numeric column for each asset, `NA` where it
#'   has no value.
#' @seealso [fetch_rv()], [realized_vol()]
#' @examples
#' head(read_rv(rv_example()))
#'
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Datum;Symbol;RV", "02.01.2024;A;0,21", "02.01.2024;B;0,35"), path)
#' read_rv(path, date_order = "dmy")
#' @export
read_rv <- function(path, measure = NULL, date_order = NULL, duplicates = "error", encoding = NULL,
                    sep = NULL, dec = NULL, sheet = NULL, ...) {
  check_dots(...)
  if (!is.character(path) || length(path) == 0 || anyNA(path)) refuse("path", "file paths", path)
  check_choice(duplicates, "duplicates", c("error", "first", "last", "mean"))
  given <- function(x, check, ...) if (!is.null(x)) check(x, ...)
  options <- list(
    measure = given(measure, check_string, "measure"),
    date_order = given(date_order, check_choice, "date_order", c("dmy", "mdy", "ymd")),
    encoding = given(encoding, check_string, "encoding"), sep = given(sep, check_string, "sep"),
    dec = given(dec, check_choice, "dec", c(".", ",")), sheet = sheet
  )
  records <- lapply(seq_along(path), function(k) {
    own <- read_records(path[[k]], options)
    name <- c(names(path)[k], "")[1]
    if (nzchar(name) && length(unique(own$series)) == 1) own$series <- name
    own
  })
  spread_records(do.call(rbind, records), duplicates)
}

spread_records <- function(records, duplicates) {
  series <- unique(records$series)
  if ("date" %in% series) abort("In `path`, an asset is named \"date\", like the date column.")
  dates <- sort(unique(records$date))
  records <- records[!is.na(records$value), ]
  cell <- match(records$date, dates) + length(dates) * (match(records$series, series) - 1)
  first <- records$value[match(cell, cell)]
  conflict <- which(records$value != first)[1]
  if (duplicates == "error" && !is.na(conflict)) {
    abort(
      "In `path`, series ",
      quoted(records$series[conflict]),
      " has both ",
      first[conflict],
      " and ",
      records$value[conflict],
      " on ",
      format(records$date[conflict]),
      ". Choose with `duplicates = \"first\"`, \"last\" or \"mean\"."
    )
  }
  if (anyDuplicated(cell)) inform("Merged ", counted(sum(duplicated(cell)), "repeated value"), ".")
  values <- matrix(NA_real_, length(dates), length(series))
  values[cell] <- switch(duplicates,
    last = records$value,
    mean = stats::ave(records$value, cell),
    first
  )
  dated_frame(dates, values, series)
}

dated_frame <- function(dates, values, series) {
  columns <- lapply(seq_along(series), function(k) unname(values[, k]))
  list2DF(c(list(date = dates), stats::setNames(columns, series)))
}

#' The path of the simulated example panel
#'
#' Five simulated series of annualised volatility, `sim_a` to `sim_e`, on 1,000 weekdays. They are
#' drawn from a time-reversible mfBm with the paper's estimates of H and rho for its five stocks.
#' They are not market data.
#'
#' @return The path of a CSV file.
#' @examples
#' head(read_rv(rv_example()))
#' @export
rv_example <- function() {
  system.file("extdata", "simulated_rv.csv", package = "mfbm", mustWork = TRUE)
}
