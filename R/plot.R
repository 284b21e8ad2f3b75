#' Plots of fits, forecasts and comparisons
#'
#' `plot()` draws with base graphics, and ggplot2's `autoplot()` returns the same picture as a
#' ggplot.
#'
#' * A fit: the mean squared change by lag beside the fitted curve (`type = "variogram"`), or the
#'   matrix `rho` (`"correlation"`).
#' * A forecast: the recent history, the mean and a fan of intervals.
#' * A comparison: each model's loss relative to a baseline by horizon (`"loss"`), its cumulative
#'   excess over the baseline (`"cumulative"`), or the rolling estimates of H (`"hurst"`).
#' * A test for a break: the CUSUM path, its bounds and the estimated date.
#'
#' @param x,object The object to draw.
#' @param type Which picture.
#' @param target The series to show; all by default.
#' @param history The number of past rows to show, at most 500.
#' @param loss `"mse"` or `"qlike"`.
#' @param baseline The label of the model to compare with; the first by default.
#' @param models The labels of the models to show; all by default.
#' @param h The horizon of the cumulative loss; the shortest by default.
#' @param ... For `plot()`, graphical parameters such as `main` or `ylim`.
#' @return `plot()` returns `x` invisibly, `autoplot()` a ggplot.
#' @examples
#' rv <- read_rv(rv_example())
#' fit <- mfbm_fit(rv, log = TRUE)
#' plot(fit)
#' plot(mfbm_forecast(fit, h = 1:20, target = 1))
#' cmp <- har_compare(rv, sizes = 1)
#' plot(cmp, baseline = "LHAR")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(cmp, type = "hurst")
#' @export
plot.mfbm_fit <- function(x, type = "variogram", target = NULL, ...) {
  draw_chart(x, fit_chart(x, type, target), ...)
}

#' @rdname plot.mfbm_fit
#' @export
plot.mfbm_factor <- plot.mfbm_fit

#' @rdname plot.mfbm_fit
#' @export
plot.mfbm_forecast <- function(x, history = 60, ...) draw_chart(x, forecast_chart(x, history), ...)

#' @rdname plot.mfbm_fit
#' @export
plot.mfbm_comparison <- function(x, type = "loss", loss = "mse", baseline = NULL, models = NULL,
                                 target = NULL, h = NULL, ...) {
  draw_chart(x, comparison_chart(x, type, loss, baseline, models, target, h), ...)
}

#' @rdname plot.mfbm_fit
#' @export
plot.mfbm_break_test <- function(x, ...) draw_chart(x, break_chart(x), ...)

draw_chart <- function(x, chart, ...) {
  force(chart)
  known <- c(
    names(formals(graphics::plot.default)), names(graphics::par()),
    names(formals(sys.function(sys.parent())))
  )
  check_argument_names(dots_names(...), known)
  if (!is.null(chart$matrix)) {
    draw_matrix(chart$matrix, ...)
    return(invisible(x))
  }
  panels <- levels(chart$lines$panel)
  if (length(panels) > 1) {
    # Beyond nine panels, further pages follow.
    old <- graphics::par(mfrow = grDevices::n2mfrow(min(9, length(panels))), mar = c(4, 4, 2, 1))
    on.exit(graphics::par(old))
  }
  for (panel in panels) draw_panel(chart, panel, legend = panel == panels[1], ...)
  invisible(x)
}

draw_panel <- function(chart, panel, legend, ...) {
  own <- function(data) data[data$panel == panel, ]
  lines <- own(chart$lines)
  points <- own(chart$points)
  bands <- lapply(chart$bands, own)
  groups <- levels(lines$group)
  colours <- chart_colours(length(groups))
  heights <- c(lines$y, points$y, chart$reference, unlist(lapply(bands, `[`, c("lower", "upper"))))
  ylim <- range(heights[heights > 0 | chart$log == ""], finite = TRUE)
  legend <- legend && length(groups) %in% 2:24
  columns <- min(length(groups), 5)
  if (legend && chart$log == "") ylim[2] <- ylim[2] + 0.1 * diff(ylim) * ceiling(length(groups) / 5)
  frame <- list(
    x = range(lines$x), y = ylim, type = "n", xlab = chart$xlab, ylab = chart$ylab, main = panel,
    log = chart$log
  )
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  shade <- grDevices::adjustcolor(colours[length(groups)], 0.2)
  for (band in bands) {
    graphics::polygon(
      c(band$x, rev(band$x)),
      c(band$lower, rev(band$upper)),
      col = shade,
      border = shade
    )
  }
  graphics::abline(h = chart$reference, v = chart$mark, lty = 2, col = "grey50")
  for (k in seq_along(groups)) {
    graphics::lines(lines[lines$group == groups[k], c("x", "y")], col = colours[k], lwd = 1.5)
  }
  graphics::points(points$x, points$y, col = colours[match(points$group, groups)], pch = 20)
  if (legend) {
    graphics::legend(
      "topleft",
      groups,
      col = colours,
      lwd = 2,
      bty = "n",
      cex = 0.8,
      ncol = columns
    )
  }
}

correlation_colours <- function() grDevices::hcl.colors(101, "Blue-Red 2")

draw_matrix <- function(rho, ...) {
  at <- seq_len(nrow(rho))
  graphics::image(
    c(0, at) + 0.5, c(0, at) + 0.5, pmax(pmin(rho[, rev(at), drop = FALSE], 1), -1),
    zlim = c(-1, 1), col = correlation_colours(), axes = FALSE, ann = FALSE
  )
  labels <- list(...)[intersect(...names(), c("main", "sub", "xlab", "ylab"))]
  do.call(graphics::title, utils::modifyList(list(main = "rho"), labels))
  graphics::axis(1, at, rownames(rho), tick = FALSE)
  graphics::axis(2, rev(at), rownames(rho), tick = FALSE, las = 1)
  if (length(at) <= 12) graphics::text(row(rho), length(at) + 1 - col(rho), decimals(rho, 2))
}
