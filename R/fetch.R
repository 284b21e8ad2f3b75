# The paper's stocks: its ticker, the PERMNO, and today's ticker where that differs.
known_stocks <- function() {
  path <- system.file("extdata", "permnos.csv", package = "mfbm", mustWork = TRUE)
  utils::read.csv(path, colClasses = "character")
}

paper_panel <- function(name) {
  tickers <- known_stocks()$ticker
  switch(name,
    paper = list(stocks = tickers[1:5], from = "2005-01-05"),
    dow30 = list(stocks = tickers[1:30], from = "2005-01-05"),
    technology = list(stocks = c("AAPL", "AMZN", "FB", "GOOG", "MSFT"), from = "2014-03-27")
  )
}

#' Download the paper's data from Risk Lab
#'
#' Fetches daily realized volatilities from Dacheng Xiu's Risk Lab at Chicago Booth, about 0.7 MB a
#' stock, and keeps each reply in a cache. A reply enters the cache only if it is complete and is
#' the stock that was asked for.
#'
#' The data belong to Risk Lab. They are reported to be for research use only, and no permission to
#' redistribute them is known. Check the terms on its website, and credit it.
#'
#' **This function has been tested only against a local server** that imitates the documented
#' format, never against Risk Lab itself. The PERMNOs of the paper's stocks are second-hand, so the
#' ticker in each reply is checked too. If the service has changed, export the data from the
#' website and use [read_rv()].
#'
#' @param stocks One of the paper's panels: `"paper"` (five stocks), `"dow30"` or `"technology"`.
#'   Or PERMNOs, or tickers of the paper's stocks. Names on them name the series.
#' @param from,to The first and last date to return. A panel defaults to the paper's period.
#' @param measure As in [read_rv()].
#' @param cache The folder of the cache. It holds each raw reply as `v1/<PERMNO>.txt`, and may be
#'   deleted at any time.
#' @param refresh Whether to download stocks that are in the cache again.
#' @param pause Seconds to wait between two requests.
#' @param url The address to which a PERMNO is appended.
#' @param ... Must be empty.
#' @return A data frame like that of [read_rv()].
#' @examples
#' # An offline example: a simulated reply is put in the cache, so nothing is downloaded.
#' cache <- tempfile()
#' dir.create(file.path(cache, "v1"), recursive = TRUE)
#' rows <- paste(1, c(20240102, 20240103), c(0.21, 0.25), "1 0.01 0.2 0.2 0.2 1 0.01 0.2 0.2")
#' header <- c("SIM", 1, "SIMULATED", 2, 20240102, 20240103)
#' writeLines(c(header, rows), file.path(cache, "v1", "1.txt"))
#' fetch_rv(1, cache = cache)
#'
#' \dontrun{
#' rv <- fetch_rv("paper")
#' }
#' @export
fetch_rv <- function(stocks = "paper", from = NULL, to = NULL, measure = "QMLE-Trade",
                     cache = tools::R_user_dir("mfbm", "cache"), refresh = FALSE, pause = 2,
                     url = "https://dachxiu.chicagobooth.edu/data.php?ticker=", ...) {
  check_dots(...)
  check_choice(measure, "measure", risklab_measures())
  check_positive(pause, "pause")
  check_string(url, "url")
  period <- as.Date(c("1800-01-01", "2200-01-01"))
  panel <- if (is.character(stocks) && length(stocks) == 1) paper_panel(stocks)
  if (!is.null(panel)) {
    stocks <- panel$stocks
    period <- as.Date(c(panel$from, "2025-01-14"))
  }
  if (!is.null(from)) period[1] <- check_date(from, "from")
  if (!is.null(to)) period[2] <- check_date(to, "to")
  wanted <- identify_stocks(stocks)
  wanted$path <- file.path(check_string(cache, "cache"), "v1", paste0(wanted$permno, ".txt"))
  download_stocks(wanted[check_flag(refresh, "refresh") | !file.exists(wanted$path), ], url, pause)
  records <- lapply(seq_len(nrow(wanted)), function(k) {
    source <- paste("The cached file", quoted(wanted$path[k]))
    reply <- checked_reply(wanted$path[k], wanted[k, ], source, " Use `refresh = TRUE`.")
    risklab_records(reply, measure, if (is.na(wanted$name[k])) reply$ticker else wanted$name[k])
  })
  series <- vapply(records, function(own) own$series[1], "")
  if (anyDuplicated(series)) {
    abort("Two `stocks` have the ticker ", quoted(series[anyDuplicated(series)]), ". Name them.")
  }
  records <- do.call(rbind, records)
  records <- records[records$date >= period[1] & records$date <= period[2], ]
  lacking <- setdiff(series, records$series)
  if (length(lacking) > 0) abort(listed(quoted(lacking)), " has no data between `from` and `to`.")
  spread_records(records, "error")
}

identify_stocks <- function(stocks) {
  known <- known_stocks()
  given <- if (is.numeric(stocks)) format(stocks, scientific = FALSE, trim = TRUE) else stocks
  row <- match(given, known$ticker)
  row[is.na(row)] <- match(given, known$today)[is.na(row)]
  if (
    !is.character(given) || length(given) == 0 || !all(!is.na(row) | grepl("^\\d{1,8}$", given))
  ) {
    refuse("stocks", "\"paper\", \"dow30\", \"technology\", PERMNOs or the paper's tickers", stocks)
  }
  name <- ifelse(is.na(row), NA_character_, given)
  named <- which(nzchar(names(stocks)))
  name[named] <- names(stocks)[named]
  permno <- ifelse(is.na(row), given, known$permno[row])
  if (anyDuplicated(permno)) abort("`stocks` repeats PERMNO ", permno[anyDuplicated(permno)], ".")
  data.frame(name = name, permno = permno, ticker = known$ticker[row], today = known$today[row])
}

checked_reply <- function(path, stock, source, advice = "") {
  fail <- function(...) abort(source, " for PERMNO ", stock$permno, " of `stocks` ", ..., advice)
  reply <- tryCatch(
    {
      cells <- suppressMessages(read_cells(path, list(sep = "")))
      if (is_risklab_reply(cells)) risklab_reply(cells, path)
    },
    mfbm_error = function(error) NULL
  )
  if (is.null(reply)) fail("is cut off, or is not a Risk Lab data file.")
  if (reply$permno != stock$permno) fail("is that of PERMNO ", reply$permno, ".")
  if (!is.na(stock$ticker) && !toupper(reply$ticker) %in% c(stock$ticker, stock$today)) {
    fail("has the ticker ", reply$ticker, ", not ", stock$ticker, ". To accept it, ask by PERMNO.")
  }
  if (!reply$complete) fail("is incomplete: its rows are not those that its header announces.")
  reply
}

download_stocks <- function(stocks, url, pause) {
  for (k in seq_len(nrow(stocks))) {
    if (k > 1) {
      Sys.sleep(pause)
    } else {
      inform(
        "Downloading ", counted(nrow(stocks), "stock"), " from Dacheng Xiu's Risk Lab, Chicago ",
        "Booth. The data are reported to be for research use only: credit Risk Lab and do not ",
        "redistribute them."
      )
    }
    download_stock(stocks[k, ], paste0(url, stocks$permno[k]))
  }
}

# The reply is checked beside its place in the cache and then renamed, so the cache never holds
# part of a file.
download_stock <- function(stock, address) {
  folder <- dirname(stock$path)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  partial <- tempfile("partial", folder)
  on.exit(unlink(partial))
  unwritable <- function() abort("`cache` cannot be written: ", quoted(folder), ".")
  if (!file.create(partial, showWarnings = FALSE)) unwritable()
  failure <- tryCatch(
    utils::download.file(address, partial, mode = "wb", quiet = TRUE),
    error = identity, warning = identity
  )
  if (!identical(as.vector(failure), 0L)) {
    abort(
      "PERMNO ", stock$permno, " of `stocks` could not be downloaded. You may be offline, or the ",
      "service down. Finished stocks stay in the cache. ",
      if (inherits(failure, "condition")) conditionMessage(failure)
    )
  }
  checked_reply(partial, stock, "The reply")
  if (!file.rename(partial, stock$path)) unwritable()
}
