# Returns, regressors and measures, matched to the rows and columns of a panel of volatilities.

core_inputs <- c("returns", "xreg", "rq", "rs_neg", "rs_pos")

input_name <- function(name, quote = "") {
  paste0(quote, ifelse(name %in% c("returns", "xreg"), "", "measures$"), name, quote)
}

# A list of matrices with the rows of `panel`. `input` is `rv` before any rows were dropped, and
# only gaps in its `used` columns are reported.
align_inputs <- function(input, panel, returns, xreg, measures = NULL, used = TRUE) {
  if (!is.null(measures) && !is_named_list(measures)) {
    refuse("measures", "a named list of panels, such as `list(rq = quarticity)`", measures)
  }
  # The whole result of realized_measures() may be passed.
  given <- c(
    list(returns = returns), measures[setdiff(names(measures), c("rv", "returns", "xreg"))]
  )
  given <- Filter(Negate(is.null), given)
  aligned <- Map(align_by_series, given, names(given), MoreArgs = list(input, panel, used))
  if (!is.null(xreg)) aligned$xreg <- align_xreg(xreg, input, panel)
  aligned
}

is_named_list <- function(x) {
  is.list(x) && !is.data.frame(x) && length(unique(setdiff(names(x), ""))) == length(x)
}

input_panel <- function(x, arg) {
  own <- as_panel(x, arg)
  refuse_cells(own, arg, is.infinite(own$values), "It must be finite.")
  own
}

is_dated_pair <- function(own, input, arg) {
  is_dated <- !is.null(own$dates) && !is.null(input$dates)
  if (!is_dated && length(own$rows) != length(input$rows)) {
    abort(
      "`", arg, "` has ", counted(length(own$rows), "row"), " and `rv` has ",
      whole(length(input$rows)), ". Unless both have dates, they are matched by row."
    )
  }
  is_dated
}

check_overlap <- function(values, own, panel, arg) {
  if (all(is.na(values))) {
    abort(
      "`", arg, "` (", panel_span(own), ") has no value on any day of `rv` (", panel_span(panel),
      ")."
    )
  }
}

input_columns <- function(own, panel, arg) {
  series <- colnames(panel$values)
  given <- colnames(own$values)
  by_name <- own$named && panel$named && max(length(series), length(given)) > 1
  if (!by_name && length(given) == length(series)) {
    return(seq_along(series))
  }
  if (!by_name || !any(series %in% given)) {
    abort(
      "`", arg, "` has the series ", listed(quoted(given)), ", but `rv` has ",
      listed(quoted(series)), ". They are matched by name, or else by position."
    )
  }
  match(series, given)
}

align_by_series <- function(x, name, input, panel, used) {
  arg <- input_name(name)
  own <- input_panel(x, arg)
  if (name %in% core_inputs[-1]) refuse_cells(own, arg, own$values < 0, "It cannot be negative.")
  rows <- if (is_dated_pair(own, input, arg)) match(panel$dates, own$dates) else panel$rows
  values <- own$values[rows, input_columns(own, panel, arg), drop = FALSE]
  colnames(values) <- colnames(panel$values)
  check_overlap(values, own, panel, arg)
  if (name == "returns" && sum(!is.na(values)) >= 30 && min(values, na.rm = TRUE) > 0) {
    warn("`returns` has positive values only. It must hold returns, not prices or their ratios.")
  }
  lacking <- (is.na(values) & !is.na(panel$values))[, used, drop = FALSE]
  consequence <- if (name == "returns") {
    "count as no news"
  } else {
    "give no forecast and no training row"
  }
  report_gaps(lacking, panel, arg, paste0("Those days ", consequence, "."))
  values
}

# A regressor keeps its last value for ten days at most, which spans any holiday.
align_xreg <- function(xreg, input, panel) {
  own <- input_panel(xreg, "xreg")
  if (ncol(own$values) > limits$regressors) {
    abort("`xreg` has ", ncol(own$values), " columns; the limit is ", limits$regressors, ".")
  }
  is_dated <- is_dated_pair(own, input, "xreg")
  time <- lapply(list(own, panel), function(x) as.double(if (is_dated) x$dates else x$rows))
  values <- lacking <- matrix(NA_real_, length(time[[2]]), ncol(own$values))
  colnames(values) <- colnames(lacking) <- colnames(own$values)
  for (k in seq_len(ncol(values))) {
    known <- which(!is.na(own$values[, k]))
    latest <- c(NA, known)[findInterval(time[[2]], time[[1]][known]) + 1]
    age <- time[[2]] - time[[1]][latest]
    # A weekly or monthly regressor stands for two of its periods.
    spacing <- stats::median(diff(utils::head(time[[1]][known], 10)))
    values[, k] <- replace(
      own$values[latest, k], which(age > max(10, 2 * spacing, na.rm = TRUE)), NA
    )
    lacking[, k] <- is.na(age) | age > 0
    check_overlap(values[, k], own, panel, "xreg")
  }
  unfilled <- sum(is.na(values))
  report_gaps(lacking == 1, panel, "xreg", paste0(
    "They take the last earlier value",
    if (unfilled > 0) {
      paste0(", except ", whole(unfilled), " that have no recent one and stay missing")
    },
    "."
  ))
  values
}

report_gaps <- function(lacking, panel, arg, consequence) {
  describe <- function(k) {
    span <- panel_span(panel_rows(panel_columns(panel, 1), lacking[, k]))
    paste0(quoted(colnames(lacking)[k]), " on ", counted(sum(lacking[, k]), "day"), " (", span, ")")
  }
  columns <- which(colSums(lacking) > 0)
  if (length(columns) > 0) {
    inform("`", arg, "` lacks ", listed(vapply(columns, describe, ""), 5), ". ", consequence)
  }
}

# Semivariances that sum to the squares of volatilities belong on their scale.
on_scale_of <- function(panel, inputs) {
  ratio <- (inputs$rs_neg + inputs$rs_pos) / panel$values^2
  if (isTRUE(stats::mad(log(ratio), na.rm = TRUE) < 1e-3)) {
    inform("`rv` holds volatilities, so the roots of `measures$rs_neg` and `rs_pos` are used.")
    inputs[c("rs_neg", "rs_pos")] <- lapply(inputs[c("rs_neg", "rs_pos")], sqrt)
  }
  inputs
}
