# Every layout is read into records: a data frame of `series`, `date` and `value`.
read_records <- function(path, options) {
  cells <- read_cells(path, options)
  if (is_risklab_reply(cells)) {
    reply <- risklab_reply(cells, path)
    if (!reply$complete) inform(in_file(path), ", the rows are not all that its header announces.")
    return(risklab_records(reply, options$measure))
  }
  table <- locate_table(cells, path, options)
  asset <- asset_column(table)
  if (is.na(asset)) {
    return(wide_records(table, path, options))
  }
  warn_of_misspelling(long_records(table, asset, path, options), path)
}

# The first of the `names`, in any letter case, that is in the header.
find_column <- function(header, names) {
  positions <- match(tolower(names), tolower(header))
  positions[!is.na(positions)][1]
}

is_text_column <- function(column) {
  present <- column[!is_missing_text(column)]
  length(present) > 0 && !any(looks_like_number(present))
}

# A long table has a column that names the asset.
asset_column <- function(table) {
  named <- find_column(table$header, c("symbol", "ticker", "permno"))
  if (!is.na(named)) {
    return(named)
  }
  is_text <- apply(table$body, 2, is_text_column)
  generic <- c("asset", "series", "stock", "name", "id", "code", "index", "variable", "key")
  repeats <- anyDuplicated(table$dates) > 0
  # KEY is a ticker too, so numbers name assets only if they are whole and dates repeat.
  is_code <- repeats & !apply(table$body, 2, function(column) any(grepl("\\D", column)))
  c(
    which(tolower(table$header) %in% generic & (is_text | is_code)),
    if (repeats) which(is_text & colSums(table$body == "") == 0)
  )[1]
}

table_numbers <- function(table, columns, path, options) {
  rows <- nrow(table$body)
  place <- function(i) {
    column <- table$header[columns[(i - 1) %/% rows + 1]]
    paste0(in_file(path, table$line[(i - 1) %% rows + 1]), ", column ", quoted(column))
  }
  parse_numbers(c(table$body[, columns]), options$dec, place)
}

choose_measure <- function(measure, available, defaults, path) {
  wanted <- if (is.null(measure)) c(defaults, if (length(available) == 1) available) else measure
  chosen <- find_column(available, wanted)
  if (is.na(chosen)) {
    abort(
      in_file(path), ", `measure` must be one of ", listed(quoted(available), 20),
      if (!is.null(measure)) paste0(", not ", quoted(measure)), "."
    )
  }
  available[chosen]
}

wide_records <- function(table, path, options) {
  is_text <- apply(table$body, 2, is_text_column)
  if (any(is_text)) {
    warn(in_file(path), ", column ", listed(quoted(table$header[is_text])), " is text: left out.")
  }
  series <- table$header
  columns <- which(!is_text)
  # The Oxford-Man library names its columns <index>.<measure>.
  suffix <- sub("^.*[.]", "", series)
  if (all(grepl(".", series, fixed = TRUE)) && all(c("rv", "rk") %in% tolower(suffix))) {
    measure <- if (!identical(options$measure, "rv5")) options$measure
    columns <- which(
      tolower(suffix) == choose_measure(measure, unique(tolower(suffix)), "rv", path)
    )
    series <- sub("[.][^.]*$", "", series)
  } else if (!is.null(options$measure)) {
    columns <- which(series == choose_measure(options$measure, series, NULL, path))
  }
  series <- ifelse(series == "", default_names(length(series)), series)[columns]
  if (anyDuplicated(series)) {
    abort(in_file(path), ", two columns are named ", quoted(series[anyDuplicated(series)]), ".")
  }
  list2DF(list(
    series = rep(series, each = length(table$dates)), date = rep(table$dates, length(columns)),
    value = table_numbers(table, columns, path, options)
  ))
}

# Names that differ in letter case are one asset, under the commonest spelling.
asset_names <- function(text, path) {
  spellings <- names(sort(table(text), decreasing = TRUE))
  assets <- spellings[match(tolower(text), tolower(spellings))]
  if (any(assets != text)) {
    inform(
      in_file(path),
      ", ",
      listed(quoted(unique(text[assets != text]))),
      " was matched by case."
    )
  }
  assets
}

# A misspelt name would split one series into two.
warn_of_misspelling <- function(records, path) {
  days <- split(records$date, records$series)
  all_days <- length(unique(records$date))
  for (rare in names(days)[lengths(days) <= 2 & all_days > 10]) {
    fills_hole <- function(own) {
      !any(days[[rare]] %in% own) && length(own) + length(days[[rare]]) == all_days
    }
    for (likely in utils::head(names(Filter(fills_hole, days)), 1)) {
      warn(
        in_file(path), ", ", quoted(rare), " has just the dates that ", quoted(likely),
        " lacks. Is it misspelt?"
      )
    }
  }
  records
}

long_records <- function(table, asset, path, options) {
  type <- find_column(table$header, c("type", "measure"))
  identifiers <- c(asset, type, which(tolower(table$header) %in% c("pn", "permno")))
  numeric <- setdiff(which(!apply(table$body, 2, is_text_column)), identifiers)
  if (length(numeric) == 0) abort(in_file(path), ", no column holds values.")
  # With a column of types, `measure` picks rows; otherwise it picks the column.
  column <- choose_measure(
    if (is.na(type)) options$measure, table$header[numeric],
    c("volatility", "rv5", "rv", "value"), path
  )
  records <- list2DF(list(
    series = asset_names(table$body[, asset], path), date = table$dates,
    value = table_numbers(table, match(column, table$header), path, options)
  ))
  if (any(records$series == "")) {
    abort(in_file(path, table$line[records$series == ""][1]), " names no asset.")
  }
  if (is.na(type)) {
    return(records)
  }
  types <- table$body[, type]
  measure <- choose_measure(options$measure, unique(types), "QMLE-Trade", path)
  kept <- tolower(types) == tolower(measure)
  lacking <- setdiff(records$series, records$series[kept])
  if (length(lacking) > 0) {
    warn(in_file(path), ", ", listed(quoted(lacking)), " has no ", measure, " rows; see `measure`.")
  }
  if (startsWith(tolower(measure), "qmle")) risklab_values(records[kept, ]) else records[kept, ]
}
