two_regimes <- function(H, scale = 1, n = 1000) {
  steps <- lapply(H, function(one) diff(mfbm_simulate(mfbm_model(one, delta = 1), n)))
  cumsum(c(0, steps[[1]], scale * steps[[2]]))
}

test_that("the test holds its size, also through a change of scale", {
  set.seed(1)
  for (scale in c(1, 3)) {
    p_values <- replicate(400, mfbm_test_break(two_regimes(c(0.2, 0.2), scale))$p.value)
    expect_within(mean(p_values < 0.1), 0.1, 3 * sqrt(0.09 / 400))
  }
})

test_that("a change is found and dated", {
  set.seed(2)
  x <- data.frame(date = as.Date("2000-01-01") + 0:4000, x = two_regimes(c(0.1, 0.45), n = 2000))
  test <- mfbm_test_break(x)
  expect_lt(test$p.value, 1e-4)
  expect_within(as.double(test$date), as.double(x$date[2001]), 150)
  expect_within(test$estimate, c(0.1, 0.45), 0.07)
  expect_within(kolmogorov_tail(1.3581), 0.05, 1e-5)
  expect_refusal(mfbm_test_break(example_rv, log = TRUE), "`target`")
})
