#' Losses relative to a baseline, over many targets
#'
#' For each target, model and horizon, the mean loss is divided by the baseline's. These ratios are
#' then averaged geometrically over whatever `by` leaves out, so that every target counts alike,
#' whatever its level.
#'
#' The intervals come from a circular block bootstrap of the origins. Every target, model and
#' horizon gets the same blocks, which keeps their dependence. The limits are the log ratio plus
#' and minus a t quantile times its bootstrap standard error. They are `NA` for fewer than three
#' blocks, and random, so use [set.seed()]. Squared errors hang on a few crises, so their intervals
#' are less reliable than those of QLIKE.
#'
#' @inheritParams summary.mfbm_comparison
#' @param cmp A result of [har_compare()].
#' @param baseline The label of a model.
#' @param by Any of `"target"`, `"h"` and `"year"` (of the origin), or `NULL` for one row a model.
#' @param level The coverage of the intervals.
#' @param block The number of origins in a block. The default is the root of their number, and at
#'   least twice the longest horizon.
#' @param B The number of bootstrap draws.
#' @param ... Must be empty.
#' @return A data frame of `model`, the `by` columns, `ratio`, `lower` and `upper`, which
#'   [plot()][plot.mfbm_fit] draws and [mfbm_table()] writes.
#' @examples
#' cmp <- har_compare(read_rv(rv_example()), 1:5, h = c(1, 5), sizes = 1)
#' relative_loss(cmp)
#' relative_loss(cmp, "HAR", "qlike", by = NULL)
#' @export
relative_loss <- function(cmp, baseline = "LHAR", loss = "mse", by = "h", from = NULL, to = NULL,
                          level = 0.95, block = NULL, B = 1000, ...) {
  check_dots(...)
  scored <- score_forecasts(check_comparison(cmp, "cmp"), loss, from, to)
  check_choice(baseline, "baseline", unique(cmp$diagnostics$model))
  by <- check_by(by, c("target", "h", "year"))
  bootstrap <- list(
    level = check_level(level), B = check_count(B, "B", 10, limits$draws), h = max(cmp$h),
    block = if (!is.null(block)) check_count(block, "block", 1, limits$steps)
  )
  scored <- with_years(scored[c("model", "target", "h", "origin", "loss")], by)
  periods <- if ("year" %in% by) split(scored, scored$year) else list(scored)
  table <- do.call(rbind, lapply(periods, period_ratios, baseline, by, bootstrap))
  table <- list2DF(lapply(table, `[`, group_rows(table[c("model", by)])$first))
  attr(table, "about") <- list(
    baseline = baseline, loss = loss, level = level, origins = range(scored$origin),
    targets = distinct_values(scored$target), models = compared_models(cmp)
  )
  versioned(table, c("mfbm_relative_loss", "data.frame"))
}

compared_models <- function(cmp) unique(cmp$diagnostics[c("model", "family", "size")])

check_by <- function(by, choices) {
  unique(vapply(by, check_choice, "", "by", choices, USE.NAMES = FALSE))
}

with_years <- function(table, by) {
  if ("year" %in% by) {
    if (!inherits(table$origin, "Date")) abort("`by = \"year\"` needs data with dates.")
    days <- distinct_values(table$origin)
    table$year <- (as.POSIXlt(.Date(days))$year + 1900L)[match(unclass(table$origin), days)]
  }
  table
}

period_ratios <- function(scored, baseline, by, bootstrap) {
  origins <- sort(distinct_values(scored$origin))
  block <- c(bootstrap$block, max(2 * bootstrap$h, sqrt(length(origins))))[1]
  # Blocks start at every quarter of a block, so losses need only be kept as sums over those.
  step <- ceiling(block / 4)
  span <- ceiling(block / step)
  piece <- (match(unclass(scored$origin), origins) - 1L) %/% step + 1L
  cells <- group_rows(scored[c("model", "target", "h")])
  place <- piece + max(piece) * (as.integer(cells$group) - 1)
  sums <- matrix(0, max(piece), length(cells$first))
  sums[distinct_values(place)] <- rowsum(scored$loss, place, reorder = FALSE)
  labels <- list2DF(lapply(scored[union(c("model", "target", "h"), by)], `[`, cells$first))
  key <- paste(labels$h, labels$target)
  is_base <- labels$model == baseline
  base <- which(is_base)[match(key, key[is_base])]

  totals <- rbind(1, block_counts(nrow(sums), span, bootstrap$B)) %*% sums
  logs <- t(log(totals / totals[, base, drop = FALSE]))
  rows <- group_rows(labels[c("model", by)])
  # A draw may miss a short-lived target, which then keeps its sample ratio.
  logs <- ifelse(is.nan(logs), logs[, 1], logs)
  means <- rowsum(logs, rows$group) / tabulate(rows$group)
  blocks <- nrow(sums) / span
  margin <- if (blocks >= 3) {
    error <- apply(means[, -1, drop = FALSE], 1, stats::sd) / sqrt(1 - 1 / blocks)
    error * stats::qt((1 + bootstrap$level) / 2, 1.5 * (blocks - 1))
  } else {
    NA
  }
  cbind(
    labels[rows$first, c("model", by), drop = FALSE],
    ratio = exp(means[, 1]), lower = exp(means[, 1] - margin), upper = exp(means[, 1] + margin)
  )
}

# How often each of `n` pieces occurs in each circular bootstrap sample, which is a row.
block_counts <- function(n, span, B) {
  starts <- matrix(sample.int(n, B * ceiling(n / span), replace = TRUE), ncol = B)
  draw <- function(own) tabulate((outer(seq_len(span), own, `+`)[seq_len(n)]) %% n + 1, n)
  matrix(apply(starts, 2, draw), B, byrow = TRUE)
}

loss_name <- function(loss) c(mse = "MSFE", qlike = "QLIKE")[[loss]]

is_whole_ratios <- function(x) {
  !is.null(attr(x, "about")) && nrow(x) > 0 &&
    all(c("model", "ratio", "lower", "upper") %in% names(x))
}

# The table in the form of `loss_blocks()`, with its longer side going down.
ratio_block <- function(x, digits) {
  about <- attr(x, "about")
  x <- as.data.frame(x)
  if (any(x$model != about$baseline)) x <- x[x$model != about$baseline, ]
  text <- paste0(
    decimals(x$ratio, digits), " [", decimals(x$lower, digits), ", ", decimals(x$upper, digits), "]"
  )
  if (!is.null(x$h)) x$h <- paste0("h=", x$h)
  by <- setdiff(names(x), c("model", "ratio", "lower", "upper"))
  rows <- if (length(by) > 0) do.call(paste, x[by]) else rep("all", nrow(x))
  cells <- tapply(text, list(in_order(rows), in_order(x$model)), identity, default = "")
  targets <- about$targets
  list(
    target = if (length(targets) > 1) counted(length(targets), "target") else targets,
    measure = paste(loss_name(about$loss), "/", about$baseline),
    period = paste0(origin_span(about$origins), ", ", 100 * about$level, "% intervals"),
    loss = if (ncol(cells) > nrow(cells)) t(cells) else cells
  )
}

#' @export
print.mfbm_relative_loss <- function(x, digits = 3, ...) {
  if (!is_whole_ratios(x)) {
    return(NextMethod())
  }
  block <- ratio_block(x, digits)
  cat(block$target, ": ", block$measure, ", ", block$period, "\n", sep = "")
  print(utils::head(block$loss, 24), quote = FALSE, right = TRUE)
  more <- nrow(block$loss) - 24
  if (more > 0) cat("... and", whole(more), "more rows; as.data.frame() has all\n")
  invisible(x)
}
