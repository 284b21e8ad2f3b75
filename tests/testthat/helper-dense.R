# The slow reference: covariances of levels straight from the paper's definition, dense algebra.

level_covariance <- function(model, i, j, s, t) {
  a <- model$H[[i]] + model$H[[j]]
  rho <- model$rho[i, j]
  eta <- model$eta[i, j]
  w <- function(h) {
    if (abs(a - 1) < 1e-12) {
      rho * abs(h) + eta * ifelse(h == 0, 0, h * log(abs(h)))
    } else {
      (rho - eta * sign(h)) * abs(h)^a
    }
  }
  sqrt(model$sigma2[[i]] * model$sigma2[[j]]) * model$delta^a * (w(-s) + w(t) - w(t - s)) / 2
}

# Of the cells (time, series) of a path that is 0 at time 0, plus noise.
dense_covariance <- function(model, time, series, covariance = level_covariance) {
  result <- diag(model$noise[series], length(time))
  for (i in unique(series)) {
    for (j in unique(series)) {
      block <- outer(time[series == i], time[series == j], covariance, model = model, i = i, j = j)
      result[series == i, series == j] <- result[series == i, series == j] + block
    }
  }
  result
}

# Conditions on the differences between each series' observed cells and its first one.
dense_forecast <- function(model, x, h) {
  x <- rbind(unname(as.matrix(x)), matrix(NA, max(h), length(model$H)))
  future <- row(x) %in% (nrow(x) - max(h) + h)
  cells <- which(!is.na(x) | future)
  series <- col(x)[cells]
  base <- match(series, series)
  joint <- dense_covariance(model, row(x)[cells] - 1, series)
  joint <- joint - joint[base, ]
  joint <- joint - joint[, base]
  ahead <- future[cells]
  known <- !ahead & seq_along(cells) != base
  root <- chol(joint[known, known])
  link <- backsolve(root, joint[known, ahead, drop = FALSE], transpose = TRUE)
  data <- backsolve(root, (x[cells] - x[cells][base])[known], transpose = TRUE)
  list(
    mu = x[cells][base][ahead] + drop(crossprod(link, data)),
    variance = diag(joint)[ahead] - colSums(link^2),
    log_likelihood = -sum(log(diag(root))) - sum(data^2 + log(2 * pi)) / 2
  )
}

# With X = B - kappa * (B averaged with exponential weights), by numerical integration.
reverting_covariance <- function(model, i, j, s, t) {
  kappa <- model$kappa * model$delta
  w <- function(h) structure_function(model, i, j, h)
  integral <- function(f, from, to) {
    integrate(f, from, to, rel.tol = 1e-12, subdivisions = 500)$value
  }
  at_lag <- function(lag) {
    # The lag is moved by the difference of two exponential times, which has this density.
    density <- function(u) {
      prod(kappa[c(i, j)]) /
        sum(kappa[c(i, j)]) *
        exp(ifelse(u > 0, -kappa[[i]] * u, kappa[[j]] * u))
    }
    both <- function(u) density(u) * w(lag + u)
    breaks <- c(-Inf, sort(c(0, -lag)), Inf)
    twice <- sum(mapply(integral, list(both), breaks[-4], breaks[-1]))
    once <- function(rate, sign) {
      f <- function(u) rate * exp(-rate * u) * w(lag + sign * u)
      integral(f, 0, abs(lag)) + integral(f, abs(lag), Inf)
    }
    (-w(lag) + once(kappa[[i]], 1) + once(kappa[[j]], -1) - twice) / 2
  }
  lags <- unique(t - s)
  vapply(lags, at_lag, 0)[match(t - s, lags)]
}

structure_function <- function(model, i, j, h) {
  a <- model$H[[i]] + model$H[[j]]
  scale <- sqrt(model$sigma2[[i]] * model$sigma2[[j]]) * model$delta^a
  scale * (model$rho[i, j] - model$eta[i, j] * sign(h)) * abs(h)^a
}

# The sum of term(1), term(2), ..., with an integral for the tail, which falls like r^-decay.
series_sum <- function(term, decay) {
  cutoff <- 2000
  tail <- term(cutoff + 0.5) * (cutoff + 0.5) / (decay - 1)
  sum(term(seq_len(cutoff))) + tail
}

dense_har <- function(x, origin, h, window, transform = identity) {
  x <- transform(as.matrix(x)[origin - window + seq_len(window), , drop = FALSE])
  means <- function(t) {
    c(1, x[t, ], colMeans(x[t - 0:4, , drop = FALSE]), colMeans(x[t - 0:21, , drop = FALSE]))
  }
  rows <- 22:(window - h)
  fit <- lm.fit(t(sapply(rows, means)), x[rows + h, 1])
  mean <- sum(fit$coefficients * means(window))
  if (identical(transform, log)) exp(mean + sum(fit$residuals^2) / fit$df.residual / 2) else mean
}
