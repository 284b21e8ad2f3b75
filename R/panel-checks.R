# Applies the `na` rule and refuses values that cannot be modelled.
clean_panel <- function(panel, arg, na, positive) {
  check_choice(na, "na", c("omit", "fail", "exact"))
  refuse_cells(panel, arg, is.infinite(panel$values), "It must be finite.")
  if (positive) {
    refuse_cells(
      panel, arg, panel$values <= 0,
      "Logs are taken, so it must hold positive volatilities or variances, not their logs."
    )
  }
  if (anyNA(panel$values)) {
    missing <- is.na(panel$values)
    if (na == "fail") refuse_cells(panel, arg, missing, "Use `na = \"omit\"` or `na = \"exact\"`.")
    empty <- colnames(missing)[colSums(!missing) == 0]
    if (length(empty) > 0) abort("In `", arg, "`, series ", quoted(empty[1]), " has no value.")
    if (na == "omit") panel <- omit_rows(panel, arg, missing)
  }
  warn_of_holes(panel, arg)
  panel
}

refuse_cells <- function(panel, arg, bad, advice) {
  if (any(bad, na.rm = TRUE)) {
    cells <- which(bad, arr.ind = TRUE)
    first <- cells[which.min(cells[, 1]), , drop = FALSE]
    abort(
      "In `", arg, "`, series ", quoted(colnames(panel$values)[first[2]]), " is ",
      format(panel$values[first]), " ", where(panel, first[1]),
      if (nrow(cells) > 1) paste0(" (one of ", whole(nrow(cells)), " such cells)"), ". ", advice
    )
  }
}

omit_rows <- function(panel, arg, missing) {
  incomplete <- rowSums(missing) > 0
  if (all(incomplete)) abort("`", arg, "` has no complete row. Use `na = \"exact\"`.")
  inform("Dropped ", counted(sum(incomplete), "incomplete row"), " of `", arg, "`.")
  if (mean(incomplete) > 1 / 3) {
    worst <- which.max(colSums(missing))
    warn(
      "Dropping incomplete rows costs ", round(100 * mean(incomplete)), "% of `", arg, "`. Series ",
      quoted(colnames(missing)[worst]), " lacks ", counted(sum(missing[, worst]), "value"),
      " and starts ", where(panel, which(!missing[, worst])[1]),
      ". Leave it out or use `na = \"exact\"`."
    )
  }
  panel_rows(panel, !incomplete)
}

warn_of_holes <- function(panel, arg) {
  gaps <- diff(as.double(panel$dates))
  # Three weeks is longer than any exchange holiday.
  if (length(gaps) > 1 && max(gaps) > max(21, 10 * stats::median(gaps))) {
    at <- which.max(gaps)
    warn(
      "`", arg, "` has a hole of ", whole(gaps[at]), " days between ", format(panel$dates[at]),
      " and ", format(panel$dates[at + 1]), ", which counts as one step."
    )
  }
}

check_rows <- function(panel, arg, minimum, purpose) {
  if (nrow(panel$values) < minimum) {
    abort(
      "`", arg, "` has ", counted(nrow(panel$values), "usable row"), ", but ", purpose,
      " needs at least ", whole(minimum), "."
    )
  }
}

# Refuses a constant series, and two whose changes on the modelled scale are proportional.
check_distinct <- function(panel, arg, log) {
  series <- colnames(panel$values)
  steps <- diff(panel_arguments(panel, log)$values)
  unobserved <- is.na(steps)
  steps[unobserved] <- 0
  products <- crossprod(steps)
  sizes <- sqrt(diag(products))
  constant <- sizes == 0 & colSums(!unobserved) > 0
  if (any(constant)) abort("In `", arg, "`, series ", quoted(series[constant][1]), " is constant.")
  similarity <- abs(products) / outer(sizes, sizes)
  twins <- which(similarity > 1 - 1e-12 & upper.tri(similarity), arr.ind = TRUE)
  if (nrow(twins) > 0) {
    abort(
      "In `", arg, "`, ", quoted(series[twins[1, 1]]), " and ", quoted(series[twins[1, 2]]),
      " are the same series, up to units. Remove one."
    )
  }
}

# Volatilities are positive, range widely and lean to the right; their logs rarely do all three.
hint_at_logs <- function(panel, arg) {
  is_like_volatility <- function(x) {
    x <- x[!is.na(x)]
    max(x) > 2 * min(x) && mean(x) > stats::median(x)
  }
  if (min(panel$values, na.rm = TRUE) > 0 && any(apply(panel$values, 2, is_like_volatility))) {
    inform("`", arg, "` looks like raw volatilities. To model their logs, use `log = TRUE`.")
  }
}

# The checks that every estimator makes of its data.
estimation_panel <- function(input, arg, log, na, minimum_rows, purpose = "estimation") {
  panel <- clean_panel(input, arg, na, positive = check_flag(log, "log"))
  check_rows(panel, arg, minimum_rows, purpose)
  check_distinct(panel, arg, log)
  if (!log) hint_at_logs(panel, arg)
  panel
}
