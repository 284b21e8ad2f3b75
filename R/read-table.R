# Finds the table among a file's cells: its `header`, its `body` without the date column, and each
# row's `dates` and `line`.
locate_table <- function(cells, path, options) {
  date <- date_column(cells, path)
  text <- cells[, date]
  if (any(is_date_header(text))) text <- serial_dates_as_text(text)
  dated <- looks_like_date(text)
  numbered <- rowSums(matrix(looks_like_number(cells[, -date]), nrow(cells))) > 0
  if (!any(dated & numbered)) {
    abort(in_file(path), ", no row has a date and a number. Check `sep`, and the dates' format.")
  }
  top <- header_row(cells, date, dated, which(dated & numbered)[1])
  header <- if (top > 0) cells[top, ] else character(ncol(cells))
  rows <- data_rows(cells, top, dated, numbered, path)
  line <- attr(cells, "line")[rows]
  header <- check_widths(cells, header, top, rows, path)
  dates <- parse_dates(
    text[rows], options$date_order, function(i) in_file(path, line[i]),
    "Say which with `date_order = \"dmy\"` or `date_order = \"mdy\"`."
  )
  body <- cells[rows, , drop = FALSE]
  used <- vapply(seq_along(header), function(k) {
    k != date && !is_padding(header[k], body[, k])
  }, NA)
  list(header = header[used], body = body[, used, drop = FALSE], dates = dates, line = line)
}

# The first column that is mostly dates, or else one whose header says so.
date_column <- function(cells, path) {
  sample <- cells[unique(round(seq(1, nrow(cells), length.out = 60))), , drop = FALSE]
  counts <- colSums(matrix(looks_like_date(sample), nrow(sample)))
  opening <- utils::head(cells, 50)
  titled <- colSums(matrix(is_date_header(opening), nrow(opening))) > 0
  frequent <- counts > max(counts) / 2 & counts >= min(2, nrow(sample) - 1)
  column <- c(which(frequent & titled), which(frequent), which(titled))[1]
  if (is.na(column)) {
    abort(in_file(path), ", no column holds dates. Check `sep`, and the dates' format.")
  }
  column
}

# A spreadsheet counts days from 1899-12-30.
serial_dates_as_text <- function(text) {
  serial <- grepl("^[2-6]\\d{4}([.,]\\d*)?$", text)
  days <- as.double(substr(text[serial], 1, 5))
  replace(text, serial, format(as.Date(days, origin = "1899-12-30")))
}

is_remark <- function(cells) startsWith(cells[, 1], "#") & !is_date_header(sub("#", "", cells[, 1]))

# The row that names the columns, or 0.
header_row <- function(cells, date, dated, first_data) {
  above <- seq_len(first_data - 1)
  titled <- above[is_date_header(sub("^#", "", cells[above, date]))]
  opening <- cells[above, , drop = FALSE]
  has_decimals <- rowSums(matrix(grepl("^-?\\d*[.,]\\d+$", opening), length(above))) > 0
  width <- rowSums(opening != "")
  wide_enough <- width >= max(1, sum(cells[first_data, ] != "") - 1)
  max(if (length(titled) > 0) titled else above[!dated[above] & !has_decimals & wide_enough], 0)
}

# Below the header, text without numbers is a note. Anything else must be a dated row.
data_rows <- function(cells, top, dated, numbered, path) {
  filled <- rowSums(cells != "") > 0
  candidates <- which(seq_along(dated) > top & filled)
  is_repeat <- function(row) top > 0 && identical(cells[row, ], cells[top, ])
  undated <- Filter(Negate(is_repeat), candidates[!dated[candidates]])
  stray <- undated[numbered[undated] & !is_remark(cells[undated, , drop = FALSE])][1]
  if (!is.na(stray)) {
    abort(
      in_file(path, attr(cells, "line")[stray]), " has numbers but no date: ",
      listed(quoted(cells[stray, ]), 3), "."
    )
  }
  if (length(undated) > 0) {
    inform(in_file(path, listed(attr(cells, "line")[undated])), " holds no data and was skipped.")
  }
  candidates[dated[candidates]]
}

# Refuses rows that are cut short or overflow. Returns the header, lined up with the data.
check_widths <- function(cells, header, top, rows, path) {
  fields <- attr(cells, "fields")
  # write.table() gives the row names no header.
  if (top > 0 && all(fields[rows] == fields[top] + 1) && !is_date_header(header[1]) &&
    any(cells[rows, fields[top] + 1] != "")) {
    header <- c("", utils::head(header, -1))
  }
  width <- if (top > 0) max(which(header != "")) else stats::median(fields[rows])
  overflow <- rowSums(cells[rows, seq_len(ncol(cells)) > width, drop = FALSE] != "") > 0
  bad <- rows[fields[rows] < width | overflow][1]
  if (!is.na(bad)) {
    abort(
      in_file(path, attr(cells, "line")[bad]), " has ", fields[bad], " fields where ", width,
      " are expected. The file may be cut off, or use its separator inside numbers."
    )
  }
  header
}

# An empty column, or the row numbers that R and pandas write.
is_padding <- function(name, column) {
  if (!tolower(name) %in% c("", "x", "index", "unnamed: 0", "#")) {
    return(FALSE)
  }
  (name == "" && all(column == "")) || (all(grepl("^\\d+$", column)) && !anyDuplicated(column))
}
