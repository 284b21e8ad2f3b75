# The fields of a row of a Risk Lab reply, after the PERMNO and the date.
risklab_fields <- paste0(
  c("QMLE", "MA", "Interval", "5min", "15min"), rep(c("-Trade", "-Quote"), each = 5)
)

risklab_measures <- function() grep("^(QMLE|5min|15min)", risklab_fields, value = TRUE)

# Six lines (ticker, PERMNO, name, row count, first and last date) come before the rows.
is_risklab_reply <- function(cells) {
  nrow(cells) > 6 && ncol(cells) >= 12 && all(grepl("^\\d+$", cells[c(2, 4:6), 1])) &&
    all(cells[c(2, 4:6), -1] == "")
}

risklab_reply <- function(cells, path) {
  line <- attr(cells, "line")[-(1:6)]
  rows <- cells[-(1:6), , drop = FALSE]
  bad <- which(rowSums(rows != "") != 12 | rows[, 1] != cells[2, 1])[1]
  if (!is.na(bad)) {
    abort(in_file(path, line[bad]), " is not 12 fields that start with PERMNO ", cells[2, 1], ".")
  }
  place <- function(i) in_file(path, line[(i - 1) %% length(line) + 1])
  values <- parse_numbers(c(rows[, 3:12]), ".", place)
  list(
    path = path, ticker = cells[1, 1], permno = cells[2, 1],
    dates = parse_dates(rows[, 2], "ymd", place),
    values = matrix(values, ncol = 10, dimnames = list(NULL, risklab_fields)),
    complete = nrow(rows) == as.double(cells[4, 1]) && all(range(rows[, 2]) == cells[5:6, 1])
  )
}

risklab_records <- function(reply, measure, series = reply$ticker) {
  measure <- choose_measure(measure, risklab_measures(), "QMLE-Trade", reply$path)
  risklab_values(data.frame(series = series, date = reply$dates, value = reply$values[, measure]))
}

risklab_values <- function(records) {
  about <- function(rows) {
    paste(counted(length(rows), "value"), "of", listed(quoted(unique(records$series[rows]))))
  }
  absent <- which(records$value >= 0 & records$value < 1e-6)
  if (length(absent) > 0) {
    inform("Set to NA: ", about(absent), " under 1e-6, Risk Lab's mark for no estimate.")
  }
  capped <- which(records$value == 3)
  if (length(capped) > 0) inform("Kept: ", about(capped), " at 3, the cap of Risk Lab's export.")
  records$value[absent] <- NA
  records
}
