plain_mcs <- function(losses, statistic, block, B) {
  n <- nrow(losses)
  means <- colMeans(losses)
  draws <- t(replicate(B, {
    rows <- outer(seq_len(block), sample(n, ceiling(n / block), TRUE), `+`)[1:n] %% n + 1
    colMeans(losses[rows, ]) - means
  }))
  alive <- seq_along(means)
  p_values <- rep(1, length(means))
  largest <- 0
  while (length(alive) > 1) {
    unit <- diag(length(means))[, alive]
    pairs <- expand.grid(i = seq_along(alive), j = seq_along(alive))
    pairs <- pairs[pairs$i != pairs$j, ]
    contrasts <- if (statistic == "max") {
      unit - rowMeans(unit)
    } else {
      unit[, pairs$i] - unit[, pairs$j]
    }
    scale <- sqrt(colMeans((draws %*% contrasts)^2))
    observed <- drop(means %*% contrasts) / scale
    largest <- max(largest, mean(apply(t(draws %*% contrasts) / scale, 2, max) >= max(observed)))
    worst <- if (statistic == "max") which.max(observed) else pairs$i[which.max(observed)]
    p_values[alive[worst]] <- largest
    alive <- alive[-worst]
  }
  p_values
}

test_that("p-values agree with a plain implementation", {
  set.seed(1)
  losses <- sapply(c(0, 0.1, 0.25, 0.5, 0.9, rep(3, 5)), function(shift) {
    shift + arima.sim(list(ar = 0.5), 253)
  })
  for (statistic in c("max", "range")) {
    fast <- mcs_test(losses, statistic, 10, 20000)
    expect_within(fast$p_value, plain_mcs(losses, statistic, 10, 5000), 0.025)
    expect_equal(fast$loss, colMeans(losses))
  }
})

test_that("identical columns share a p-value and change no other", {
  set.seed(2)
  losses <- cbind(a = rexp(300), b = rexp(300) + 0.1, c = rexp(300) + 0.2)
  test <- function(x, threads = 2) {
    withr::local_options(mfbm.threads = threads)
    set.seed(3)
    mcs_test(x)$p_value
  }
  expect_identical(test(cbind(losses, again = losses[, 2])), test(losses)[c(1:3, 2)])
  expect_identical(test(losses, 1), test(losses))
  expect_identical(test(1e-24 * losses), test(losses))
  expect_identical(test(cbind(losses[, 1], losses[, 1])), c(1, 1))
  expect_identical(test(cbind(losses[, 1], losses[, 1] + 1)), c(1, 0))
})

test_that("averaged or missing losses are refused", {
  expect_refusal(mcs_test(rbind(c(a = 1, b = 2))), "`losses`.*not averages")
  expect_refusal(mcs_test(c(a = 1, b = 2)), "not averages")
  losses <- example_rv
  losses$sim_b[3] <- NA
  expect_refusal(mcs_test(losses), "`losses`.*\"sim_b\" is NA on 2020-01-03")
  expect_refusal(mcs_test(example_rv[1:30, ]), "`block` of 20")
})
