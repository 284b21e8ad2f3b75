# The tables of prices in a file, as typed columns. Files are too long for a matrix of cells, so the
# layout is found in their first lines, and the rest is scanned by it.
price_tables <- function(path, format, stem, options) {
  table <- function(columns, name = "") {
    list(columns = columns, name = if (nzchar(name)) name, stem = if (nzchar(name)) name else stem)
  }
  if (format == "text") {
    return(list(table(scanned_columns(path, options))))
  }
  if (format == "workbook") {
    cells <- workbook_cells(path, options$sheet)
    layout <- price_layout(cells, path)
    body <- cells[layout$first:nrow(cells), , drop = FALSE]
    return(list(table(typed_columns(asplit(body, 2), layout, path, options$dec))))
  }
  stored <- stored_tables(path, format)
  unname(
    Map(
      function(x, name) table(c(row_index(x), as_columns(x, "prices", Inf)), name), stored,
      names(stored)
    )
  )
}

# The `first` row of data, the columns' names, and which of them hold numbers.
price_layout <- function(cells, path) {
  is_number <- matrix(looks_like_number(cells), nrow(cells))
  is_time <- matrix(looks_like_date(split_stamps(cells)$date) | is_unix_time(cells), nrow(cells))
  # A count of days is told from a price by its header alone.
  titled <- apply(utils::head(cells, 50), 2, function(column) any(is_time_header(column)))
  is_time[, titled] <- is_time[, titled] | is_day_count(cells[, titled])
  first <- which(rowSums(is_time) > 0 & rowSums(is_number & !is_time) > 0)[1]
  if (is.na(first)) abort(in_file(path), ", no row has a time and a price.")
  # The first rows may have a time and no price.
  while (first > 1 && any(is_time[first, ] & is_time[first - 1, ])) first <- first - 1
  rows <- first:nrow(cells)
  header <- price_header(cells, first)
  is_value <- colSums(is_number[rows, , drop = FALSE] & !is_time[rows, , drop = FALSE]) > 0 |
    colSums(matrix(!is_missing_text(cells[rows, ]), length(rows))) == 0
  is_clock <- grepl("^<?time>?$", header, ignore.case = TRUE)
  padding <- vapply(seq_along(header), function(k) {
    (k == 1 || all(cells[rows, k] == "")) && !is_time[first, k] &&
      is_padding(header[k], cells[rows, k])
  }, NA)
  list(first = first, header = header, is_value = is_value & !is_clock, used = !padding)
}

# The last full row above the data, joined with the one before if it repeats a name.
price_header <- function(cells, first) {
  opening <- cells[seq_len(first), , drop = FALSE]
  filled <- rowSums(opening != "")
  has_words <- rowSums(matrix(!is_missing_text(opening), first)) > 0
  named <- rev(which((filled >= filled[first] - 1 & has_words)[-first]))
  if (length(named) == 0) {
    return(character(ncol(cells)))
  }
  header <- cells[named[1], ]
  repeats <- anyDuplicated(header[header != ""]) > 0 && length(named) > 1
  if (repeats) paste(header, cells[named[2], ]) else header
}

typed_columns <- function(columns, layout, path, dec) {
  typed <- function(column, name, is_value) {
    if (!is_value || is.numeric(column)) {
      return(c(column))
    }
    distinct <- unique(c(column))
    place <- function(i) {
      paste0(in_file(path), ", column ", quoted(name), " in data row ", match(distinct[i], column))
    }
    parse_numbers(distinct, dec, place)[match(column, distinct)]
  }
  stats::setNames(Map(typed, columns, layout$header, layout$is_value), layout$header)[layout$used]
}

scanned_columns <- function(path, options) {
  bytes <- read_bytes(path)
  has_mark <- identical(bytes[1:3], as.raw(c(0xef, 0xbb, 0xbf)))
  if (has_mark || !is.null(options$encoding) || !identical(guess_encoding(bytes), "UTF-8")) {
    bytes <- charToRaw(paste(decode_lines(bytes, path, options$encoding), collapse = "\n"))
  }
  scan_from <- function(read) {
    connection <- rawConnection(bytes)
    on.exit(close(connection))
    read(connection)
  }
  opening <- scan_from(function(connection) {
    readLines(connection, 200, warn = FALSE, encoding = "UTF-8")
  })
  # A date and a time that are written without marks would pass for two fields.
  cells <- text_cells(
    sub("(\\d{8}) (\\d\\d)(\\d\\d)(\\d\\d)(?=\\d*[;,\t])", "\\1 \\2:\\3:\\4", opening, perl = TRUE),
    path, NULL
  )
  layout <- price_layout(cells, path)
  scan_as <- function(numeric) {
    scan_from(function(connection) {
      scan(
        connection, lapply(numeric, function(is) if (is) 0 else ""),
        sep = attr(cells, "sep"), quote = "\"", skip = attr(cells, "line")[layout$first] - 1,
        na.strings = character(), quiet = TRUE, multi.line = FALSE, strip.white = TRUE,
        encoding = "UTF-8"
      )
    })
  }
  # Plain numbers are read at once. Quotes, decimal commas and marks for no value take the slow way.
  is_plain <- layout$is_value & !identical(options$dec, ",")
  columns <- tryCatch(scan_as(is_plain), condition = function(condition) {
    reading(path, scan_as(layout$is_value & FALSE))
  })
  # Spreadsheets save empty rows as separators alone.
  is_blank <- function(column) if (is.character(column)) !nzchar(column) else is.na(column)
  blank <- Reduce(
    function(rows, column) rows[is_blank(column[rows])], columns, seq_along(columns[[1]])
  )
  if (length(blank) > 0) columns <- lapply(columns, `[`, -blank)
  typed_columns(columns, layout, path, options$dec)
}
