utils::globalVariables(".data")

# nolint start: object_name_linter. ggplot2 is only suggested, so lintr cannot see its generic.

#' @rdname plot.mfbm_fit
#' @exportS3Method ggplot2::autoplot
autoplot.mfbm_fit <- function(object, type = "variogram", target = NULL, ...) {
  check_dots(...)
  as_ggplot(fit_chart(object, type, target))
}

#' @rdname plot.mfbm_fit
#' @exportS3Method ggplot2::autoplot
autoplot.mfbm_factor <- autoplot.mfbm_fit

#' @rdname plot.mfbm_fit
#' @exportS3Method ggplot2::autoplot
autoplot.mfbm_forecast <- function(object, history = 60, ...) {
  check_dots(...)
  as_ggplot(forecast_chart(object, history))
}

#' @rdname plot.mfbm_fit
#' @exportS3Method ggplot2::autoplot
autoplot.mfbm_comparison <- function(object, type = "loss", loss = "mse", baseline = NULL,
                                     models = NULL, target = NULL, h = NULL, ...) {
  check_dots(...)
  as_ggplot(comparison_chart(object, type, loss, baseline, models, target, h))
}

#' @rdname plot.mfbm_fit
#' @exportS3Method ggplot2::autoplot
autoplot.mfbm_break_test <- function(object, ...) {
  check_dots(...)
  as_ggplot(break_chart(object))
}

# nolint end

as_ggplot <- function(chart) {
  if (!is.null(chart$matrix)) {
    return(matrix_ggplot(chart$matrix))
  }
  colours <- chart_colours(nlevels(chart$lines$group))
  ribbon <- function(band) {
    mapping <- ggplot2::aes(.data$x, ymin = .data$lower, ymax = .data$upper)
    geom <- if (anyDuplicated(band$panel)) ggplot2::geom_ribbon else ggplot2::geom_linerange
    style <- stats::setNames(
      colours[length(colours)],
      if (anyDuplicated(band$panel)) "fill" else "colour"
    )
    do.call(geom, c(list(mapping, band, alpha = 0.2, inherit.aes = FALSE), style))
  }
  ggplot2::ggplot(chart$lines, ggplot2::aes(.data$x, .data$y, colour = .data$group)) + list(
    lapply(chart$bands, ribbon),
    if (!is.null(chart$reference)) ggplot2::geom_hline(yintercept = chart$reference, linetype = 2),
    if (!is.null(chart$mark)) ggplot2::geom_vline(xintercept = chart$mark, linetype = 2),
    ggplot2::geom_line(),
    if (!is.null(chart$points)) ggplot2::geom_point(data = chart$points),
    if (chart$log == "xy") list(ggplot2::scale_x_log10(), ggplot2::scale_y_log10()),
    if (any(chart$lines$panel != "")) ggplot2::facet_wrap("panel", scales = "free_y"),
    ggplot2::scale_colour_manual(values = colours),
    ggplot2::labs(x = chart$xlab, y = chart$ylab, colour = NULL)
  )
}

matrix_ggplot <- function(rho) {
  series <- rownames(rho)
  cells <- data.frame(
    x = factor(series[col(rho)], series), y = factor(series[row(rho)], rev(series)), rho = c(rho)
  )
  ggplot2::ggplot(cells, ggplot2::aes(.data$x, .data$y, fill = .data$rho)) + list(
    ggplot2::geom_tile(),
    if (length(series) <= 12) ggplot2::geom_text(ggplot2::aes(label = decimals(.data$rho, 2))),
    ggplot2::scale_fill_gradientn(colours = correlation_colours(), limits = range(-1, 1, rho)),
    ggplot2::labs(x = NULL, y = NULL, fill = "rho")
  )
}
