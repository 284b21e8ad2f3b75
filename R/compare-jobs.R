# For each family: its labels at sizes 1 and 2 (NA if it has none), and the pattern beyond.
family_labels <- list(
  mfbm = c("fBm", "bfBm", "mfBm#"), har = c("HAR", "VHAR2", "VHAR#"),
  harf = c(NA, "VHARF2", "VHARF#"), loghar = c("LHAR", "VLHAR2", "VLHAR#"),
  whittle = c("fBm-W", "bfBm-W", "mfBm#-W"), mfou = c("fOU", "bfOU", "mfOU#"),
  factor = c(NA, "Factor2", "Factor#"), auto = c("auto", "auto", "auto")
)

# A list by family name: the name again for a built-in family, else the user's function.
check_models <- function(models) {
  if (!(is.character(models) || is.list(models)) || length(models) == 0) {
    refuse("models", "names of families, or a list of such names and named functions", models)
  }
  given <- if (is.null(names(models))) character(length(models)) else names(models)
  models <- unlist(lapply(seq_along(models), function(k) {
    if (!is.function(models[[k]])) {
      families <- vapply(models[[k]], check_choice, "", "models", names(family_labels))
      return(as.list(stats::setNames(families, families)))
    }
    if (given[k] %in% c("", NA, names(family_labels))) {
      abort("A function in `models` needs a name of its own, as in `list(\"har\", mine = f)`.")
    }
    stats::setNames(models[k], given[k])
  }), recursive = FALSE)
  if (anyDuplicated(names(models))) {
    abort("`models` repeats ", quoted(names(models)[anyDuplicated(names(models))]), ".")
  }
  models
}

# One row for each target and model.
study_plan <- function(models, targets, sizes, d) {
  if (is.null(sizes)) sizes <- if (d <= 5) seq_len(d) else c(1, d)
  sizes <- sort(check_counts(sizes, "sizes", 1, d))
  of_family <- function(family) {
    if (is.function(models[[family]]) || family == "auto") {
      return(data.frame(model = family, family = family, size = max(sizes)))
    }
    labels <- mapply(sub, "#", sizes, family_labels[[family]][pmin(sizes, 3)], USE.NAMES = FALSE)
    data.frame(model = labels, family = family, size = sizes)[!is.na(labels), ]
  }
  entries <- do.call(rbind, lapply(names(models), of_family))
  if (nrow(entries) == 0) abort("These `models` need `sizes` of 2 or more.")
  if (anyDuplicated(entries$model)) {
    abort("Two `models` have the label ", quoted(entries$model[anyDuplicated(entries$model)]), ".")
  }
  list2DF(c(
    list(target = rep(targets, each = nrow(entries))),
    lapply(entries, rep, length(targets))
  ))
}

minimum_window <- function(family, size, h) {
  regression <- function(series) 21 + max(h) + 3 * series + 2
  whittle <- function(series) minimum_rows(estimator_settings("whittle"), series)
  switch(family,
    har = ,
    loghar = regression(size),
    harf = regression(2),
    whittle = ,
    mfou = whittle(size),
    factor = whittle(1),
    auto = regression(2),
    5
  )
}

check_window <- function(plan, window, h) {
  plan <- plan[plan$target == plan$target[1], ]
  needed <- mapply(minimum_window, plan$family, plan$size, MoreArgs = list(h = h))
  if (max(needed) > window) {
    abort(
      "`window` is ", window, ", but ", plan$model[which.max(needed)], " with `h` up to ", max(h),
      " needs at least ", max(needed), " rows to estimate its parameters."
    )
  }
}

# Entries that can share work form one job: nested regressions for one target, or targets that
# use the same fractional model.
study_jobs <- function(plan, models, panel, window, h) {
  is_own <- vapply(models, is.function, NA)[plan$family]
  target_first <- is_own | plan$family %in% c("har", "loghar", "harf")
  columns <- Map(function(target, size, first) {
    used <- c(target, seq_len(ncol(panel$values))[-target])[seq_len(size)]
    if (first) used else sort(used)
  }, plan$target, plan$size, target_first)
  nested <- plan$family %in% c("har", "loghar")
  key <- paste(plan$family, ifelse(nested, plan$target, vapply(columns, toString, "")))
  seed <- if (any(is_own)) sample.int(1e9, 1)
  lapply(unname(split(seq_along(key), factor(key, unique(key)))), function(rows) {
    last <- rows[length(rows)]
    list(
      family = plan$family[last], plan_rows = rows, panel = panel, columns = columns[[last]],
      targets = match(plan$target[rows], columns[[last]]), sizes = plan$size[rows], window = window,
      h = h, log = !is_own[[last]] && !plan$family[last] %in% c("har", "harf"),
      forecaster = if (is_own[[last]]) models[[plan$family[last]]], seed = seed, kind = RNGkind()
    )
  })
}

run_study_job <- function(job, origins, threads, tick) {
  # Jobs share one panel until they run, so that hundreds of targets do not each hold a copy.
  job$panel <- panel_columns(job$panel, job$columns)
  if (!is.null(job$forecaster)) {
    return(keeping_random_state(run_own_forecaster(job, origins, tick)))
  }
  request <- c(
    panel_arguments(job$panel, job$log), job[c("family", "targets", "sizes", "window", "h")],
    list(origins = origins)
  )
  core("roll", request, "rv", job$panel, threads, tick)
}

run_own_forecaster <- function(job, origins, tick) {
  values <- job$panel$values
  rownames(values) <- date_labels(job$panel)
  at <- function(origin) {
    fail <- function(...) {
      abort(
        "In `models`, ", quoted(job$family), " failed for series ", quoted(colnames(values)[1]),
        " in the window that ends ", where(job$panel, origin), ": ", ...
      )
    }
    # A seed for each origin makes a random forecaster independent of how the work is split.
    set.seed(job$seed + origin, job$kind[1], job$kind[2], job$kind[3])
    forecast <- tryCatch(
      job$forecaster(values[origin - job$window + seq_len(job$window), , drop = FALSE], job$h),
      error = function(error) fail(conditionMessage(error))
    )
    if (!is_finite_numbers(forecast) || length(forecast) != length(job$h)) {
      fail(
        "it must return ",
        counted(length(job$h), "finite number"),
        ", not ",
        described(forecast)
      )
    }
    tick(origin - origins[1] + 1)
    as.double(forecast)
  }
  list(mean = unlist(lapply(origins[1]:origins[2], at)))
}
