# Each picture is described once, here, for both base graphics and ggplot2. A line chart has the
# data frames `lines`, `points` (x, y, group, panel) and `bands` (x, lower, upper, panel).
line_chart <- function(lines, xlab, ylab, ..., log = "") {
  list(lines = lines, xlab = xlab, ylab = ylab, log = log, ...)
}

chart_data <- function(x, y, group, panel = "") {
  data.frame(x = x, y = y, group = in_order(group), panel = in_order(panel))
}

chart_colours <- function(n) {
  if (n > 7) {
    return(grDevices::hcl.colors(n, "Dark 3"))
  }
  unname(grDevices::palette.colors(9, "Okabe-Ito"))[c(6, 7, 4, 8, 2, 3, 1)][seq_len(n)]
}

fitted_variogram <- function(fit, lags) {
  if (inherits(fit, "mfbm_factor")) {
    of_part <- function(part) t(part$sigma2 * t(outer(lags * fit$delta, 2 * part$H, `^`)))
    return(of_part(fit) + of_part(fit$factor) %*% fit$loadings^2)
  }
  request <- c(core_parameters(mfbm_admissible(fit)), list(lags = lags))
  matrix(core("variogram", request, "x")$variogram, length(lags))
}

fitted_correlation <- function(fit) {
  if (!inherits(fit, "mfbm_factor")) {
    return(fit$rho)
  }
  common <- fit$factor$sigma2 * fit$delta^(2 * fit$factor$H)
  own <- diag(fit$sigma2 * fit$delta^(2 * fit$H))
  stats::cov2cor(common * outer(fit$loadings, fit$loadings) + own)
}

fit_chart <- function(fit, type, target) {
  check_choice(type, "type", c("variogram", "correlation"))
  columns <- check_target(target, names(check_object(fit, "x", c("mfbm_fit", "mfbm_factor"), "a fit")$H))
  series <- names(fit$H)[columns]
  if (type == "correlation") {
    return(list(matrix = fitted_correlation(fit)[columns, columns, drop = FALSE]))
  }
  lags <- unique(round(exp(seq(0, log(min(100, max(2, fit$n / 4))), length.out = 20))))
  fitted <- fitted_variogram(fit, lags)[, columns]
  values <- modelled_values(fit)[, columns, drop = FALSE]
  empirical <- do.call(rbind, lapply(lags, function(k) colMeans(diff(values, k)^2, na.rm = TRUE)))
  group <- rep(series, each = length(lags))
  line_chart(
    chart_data(lags, c(fitted), group), "Lag in rows (points: data, lines: fit)",
    "Mean squared change",
    points = chart_data(lags, c(empirical), group), log = "xy"
  )
}

forecast_chart <- function(forecast, history) {
  past <- attr(forecast, "history")
  if (is.null(past)) abort("`x` has lost its history. Plot the whole result of the forecast.")
  rows <- utils::tail(seq_len(nrow(past$values)), check_count(history, "history", 1, 500))
  series <- unique(forecast$series)
  observed <- chart_data(
    rows - max(rows), c(past$values[rows, series]), "Observed", rep(series, each = length(rows))
  )
  observed <- observed[!is.na(observed$y), ]
  unlog <- if (attr(forecast, "log")) exp else identity
  levels <- c(attr(forecast, "level"), 0.5)
  bands <- lapply(levels, function(level) {
    margin <- stats::qnorm((1 + level) / 2) * forecast$se
    data.frame(
      x = forecast$h, lower = unlog(forecast$mu - margin), upper = unlog(forecast$mu + margin),
      panel = in_order(forecast$series)
    )
  })
  predicted <- chart_data(forecast$h, forecast$mean, "Forecast", forecast$series)
  line_chart(
    rbind(observed, predicted), paste("Rows from", format(attr(forecast, "origin"))),
    paste0("50% and ", 100 * levels[1], "% intervals"),
    bands = bands, points = if (!anyDuplicated(forecast$series)) predicted
  )
}

comparison_chart <- function(comparison, type, loss, baseline, models, target, h) {
  check_comparison(comparison, "x")
  if (check_choice(type, "type", c("loss", "cumulative", "hurst")) == "hurst") {
    hurst <- comparison$hurst
    series <- unique(hurst$series)
    hurst <- hurst[hurst$series %in% series[check_target(target, series)], ]
    return(line_chart(chart_data(hurst$origin, hurst$H, hurst$series), "Origin", "Rolling H"))
  }
  labels <- unique(comparison$diagnostics$model)
  baseline <- check_choice(c(baseline, labels)[1], "baseline", labels)
  models <- labels[check_target(models, labels, "models")]
  name <- c(mse = "MSFE", qlike = "QLIKE")[[check_choice(loss, "loss", c("mse", "qlike"))]]
  targets <- unique(comparison$diagnostics$target)
  targets <- targets[check_target(target, targets)]
  if (type == "loss") {
    table <- as.data.frame(summary(comparison, loss, mcs = "none"))
    own <- table[table$model == baseline, ]
    ratio <- table$loss / own$loss[match(paste(table$h, table$target), paste(own$h, own$target))]
    shown <- table$model %in% models & table$target %in% targets
    lines <- chart_data(table$h[shown], ratio[shown], table$model[shown], table$target[shown])
    label <- paste(name, "relative to", baseline)
    return(line_chart(lines, "Horizon", label, points = lines, reference = 1))
  }
  lines <- do.call(rbind, lapply(targets, function(one) {
    scored <- score_slice(comparison, loss, one, h)
    excess <- scored$loss - scored$loss[scored$model == baseline]
    cumulated <- stats::ave(excess, scored$model, FUN = cumsum)
    chart_data(scored$origin, cumulated, scored$model, one)[scored$model %in% models, ]
  }))
  lines$group <- droplevels(lines$group)
  about <- paste0("Origin (", name, ", h = ", c(h, comparison$h)[1], ")")
  line_chart(lines, about, paste("Cumulative loss -", baseline), reference = 0)
}

break_chart <- function(test) {
  # 1.358 is the 95% point of the Kolmogorov law.
  lines <- chart_data(test$cusum$time, test$cusum$cusum, test$data.name)
  line_chart(lines, "", "CUSUM, with 5% bounds", reference = c(-1.358, 1.358), mark = test$date)
}
