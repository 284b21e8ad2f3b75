test_that("two series give an htest, and more give every pair", {
  fit <- mfbm_fit(example_rv, log = TRUE)
  pairs <- as.data.frame(mfbm_test_eta(fit))
  expect_named(
    pairs,
    c("series1", "series2", "estimate", "se", "statistic", "p_value", "p_adjusted")
  )
  expect_identical(pairs$p_adjusted, p.adjust(pairs$p_value, "holm"))
  test <- mfbm_test_eta(example_rv[1:3], log = TRUE)
  expect_s3_class(test, "htest")
  expect_equal(test$p.value, 2 * pnorm(-abs(fit$eta[1, 2] / fit$se$eta[1, 2])))
  expect_equal(as.data.frame(test)[1:6], pairs[1, 1:6])
  expect_equal(as.data.frame(mfbm_test_eta(update(fit, method = "ac"))), pairs)
  expect_refusal(mfbm_test_eta(example_rv[1:2], log = TRUE), "two series")
})

test_that("the joint test has its size, and power", {
  skip_if_quick()
  set.seed(1)
  rejections <- function(eta, nsim) {
    paths <- mfbm_simulate(mfbm_model(c(0.2, 0.25, 0.3, 0.35), 0.5, eta = eta), 1000, nsim)
    mean(apply(paths, 3, function(x) mfbm_test_eta(x)$joint$p.value) < 0.1)
  }
  expect_within(rejections(0, 500), 0.1, 3 * sqrt(0.09 / 500))
  expect_gt(rejections(0.25, 30), 0.8)
})
