# Any form of intraday prices becomes a list by asset of `price`, `time` (seconds since 1970) and
# `clock` (the same on the exchange's clock).
price_series <- function(prices, time, options) {
  if (!is.character(prices) || !is.null(dim(prices))) {
    # Ticks may be far more than the rows of a panel.
    assets <- table_assets(c(row_index(prices), as_columns(prices, "prices", Inf)), time, options)
    return(Map(in_order_of_time, assets, names(assets)))
  }
  if (length(prices) == 0 || anyNA(prices)) refuse("prices", "file paths, or a table", prices)
  files <- unlist(recursive = FALSE, lapply(seq_along(prices), function(k) {
    read <- function(...) price_tables(..., options = options)
    tables <- each_file(structure(prices[[k]], arg = "prices"), read)
    lapply(tables, function(table) {
      assets <- table_assets(table$columns, time, options)
      name <- c(setdiff(names(prices)[k], ""), table$name)
      if (length(assets) == 1 && length(name) > 0) names(assets) <- name[1]
      list(assets = lapply(lapply(assets, oldest_first), resolve_repeated_hour), stem = table$stem)
    })
  }))
  assets <- joined_assets(files)
  Map(in_order_of_time, assets, names(assets))
}

oldest_first <- function(asset) {
  if (all(diff(asset$time) <= 0)) lapply(asset, rev) else asset
}

# Files that use one name hold periods of one asset, unless they overlap in time.
joined_assets <- function(files) {
  assets <- unlist(lapply(files, `[[`, "assets"), recursive = FALSE)
  stems <- rep(vapply(files, `[[`, "", "stem"), lengths(lapply(files, `[[`, "assets")))
  spans <- vapply(assets, function(asset) range(asset$time), numeric(2))
  for (name in unique(names(assets)[duplicated(names(assets))])) {
    own <- which(names(assets) == name)
    own <- own[order(spans[1, own])]
    if (any(spans[1, own[-1]] < spans[2, own[-length(own)]])) {
      if (!is_field_name(name) || anyDuplicated(stems[own])) {
        abort(
          "In `prices`, several files hold ", quoted(name), " at the same times. Name the paths."
        )
      }
      names(assets)[own] <- stems[own]
    } else if (is_field_name(name)) {
      inform(
        "Joined ", quoted(name), " of several files into one asset. If they differ, name the paths."
      )
    }
  }
  groups <- split(
    order(spans[1, ]), factor(names(assets), unique(names(assets)))[order(spans[1, ])]
  )
  lapply(groups, function(own) {
    if (length(own) == 1) assets[[own]] else do.call(Map, c(c, unname(assets[own])))
  })
}

in_order_of_time <- function(asset, name) {
  asset <- resolve_repeated_hour(asset)
  moment <- function(row) format(.POSIXct(asset$clock[row], "UTC"))
  if (is.unsorted(asset$time)) {
    back <- which(diff(asset$time) < 0)[1]
    abort(
      "The times of `prices` go back after ", moment(back), " for ", quoted(name),
      ". Sort the rows by time."
    )
  }
  bad <- which(asset$price <= 0 | asset$price == Inf)
  if (length(bad) > 0) {
    abort(
      "In `prices`, series ", quoted(name), " is ", asset$price[bad[1]], " on ", moment(bad[1]),
      if (length(bad) > 1) paste0(" (one of ", whole(length(bad)), " such cells)"),
      ". Prices must be positive and finite, or NA for no trade."
    )
  }
  asset
}

table_assets <- function(columns, time, options) {
  if (length(columns) == 0 || length(columns[[1]]) == 0) abort("`prices` holds no data.")
  names(columns) <- gsub("^<|>$", "", names(columns))
  columns <- with_counted_days(columns, options$origin)
  timing <- time_columns(columns)
  times <- exchange_times(
    if (is.null(time)) columns[timing$used] else list(time), options, length(columns[[1]])
  )
  columns <- columns[setdiff(seq_along(columns), timing$all)]
  symbol <- symbol_column(columns)
  values <- as_values(
    chosen_prices(columns[setdiff(seq_along(columns), symbol)], length(symbol) > 0), "prices"
  )
  if (length(symbol) == 0) {
    return(
      sapply(
        colnames(values), function(name) c(times, list(price = values[, name])), simplify = FALSE
      )
    )
  }
  symbols <- columns[[symbol]]
  if (anyNA(symbols) || any(symbols == "")) {
    abort("In `prices`, row ", which(is.na(symbols) | symbols == "")[1], " names no asset.")
  }
  symbols <- by_value(symbols, function(own) asset_names(as.character(own), "In `prices`"))
  rows <- split(seq_along(symbols), factor(symbols, unique(symbols)))
  lapply(rows, function(own) c(lapply(times, `[`, own), list(price = values[own, 1])))
}

symbol_column <- function(columns) {
  named <- find_column(
    names(columns),
    c("symbol", "ticker", "sym_root", "sym", "ric", "#ric", "permno", "instrument", "pair")
  )
  is_text <- vapply(columns, function(x) is.character(x) || is.factor(x), NA)
  is_name <- function(x) !any(looks_like_number(as.character(utils::head(x, 50))))
  is_generic <- tolower(names(columns)) %in% c("", "asset", "stock", "name", "id", "code", "series")
  candidates <- c(named, Filter(function(k) is_name(columns[[k]]), which(is_text & is_generic)))
  utils::head(candidates[!is.na(candidates)], 1)
}

# The columns that are prices: of a bar its close, and never a volume.
chosen_prices <- function(columns, is_long) {
  if (all(names(columns) == "")) names(columns) <- guessed_fields(columns)
  field <- function(words) paste0("(?i)^(", words, ")$|[._ ](", words, ")$|^(", words, ")[._ ]")
  has <- function(words) grepl(field(words), names(columns), perl = TRUE)
  is_volume <- has("volume|size|qty|quantity|shares|amount|turnover|tickvol|tick_volume") |
    tolower(names(columns)) %in% c("vol", "trades", "count", "v") &
      any(has("close|last|price|c|bid"))
  closing <- has("close|px_last") & !has("adj|adjusted|time") | tolower(names(columns)) == "c" &
    all(c("o", "h", "l") %in% tolower(names(columns)))
  traded <- tolower(names(columns)) %in% c("price", "last", "prc")
  # Beside a price, these describe the same trade. Other numbers may be further assets.
  is_detail <- has("bid|ask|ofr|offer|open|high|low|id|corr|seq|seqnum|vwap") |
    !vapply(columns, is.numeric, NA)
  kept <- if (any(closing)) {
    closing
  } else {
    traded | !is_volume & !(any(traded) & (is_long | is_detail))
  }
  if (!any(kept) || is_long && sum(kept) > 1) {
    abort(
      "In `prices`, name one column \"price\" or \"close\". There are ",
      listed(quoted(names(columns))), "."
    )
  }
  if (!all(kept)) {
    inform(
      "In `prices`, ", listed(quoted(names(columns)[kept])), " was read, and not ",
      listed(quoted(names(columns)[!kept]), 8), "."
    )
  }
  columns <- columns[kept]
  owners <- sub(field("close|px_last"), "", names(columns), perl = TRUE)
  if (!all(kept)) names(columns)[owners != ""] <- owners[owners != ""]
  columns
}

# Without a header, bars are told by their order, and a volume by whole numbers that jump about.
guessed_fields <- function(columns) {
  sample <- lapply(columns, utils::head, 1000)
  names <- default_names(length(columns))
  if (!all(vapply(sample, is.numeric, NA))) {
    return(names)
  }
  is_bar <- length(sample) >= 4 &&
    all(
      sample[[2]] >= pmax(sample[[1]], sample[[4]]) & sample[[3]] <= pmin(sample[[1]], sample[[4]]),
      na.rm = TRUE
    ) &&
    isTRUE(stats::median(abs(log(sample[[2]] / sample[[3]])), na.rm = TRUE) < 0.05)
  if (is_bar) {
    return(c("open", "high", "low", "close", "volume", names[-(1:5)])[seq_along(names)])
  }
  is_volume <- function(x) {
    x <- x[!is.na(x)]
    all(x == round(x)) && isTRUE(all(x == 0) || mean(abs(diff(log(abs(x) + 1))) > 0.3) > 0.25)
  }
  ifelse(seq_along(names) > 1 & vapply(sample, is_volume, NA), paste(names, "volume"), names)
}
