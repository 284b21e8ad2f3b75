test_that("each replication is a fit to the path that mfbm_simulate() draws", {
  model <- mfbm_model(c(0.2, 0.3), 0.4, eta = 0.1)
  set.seed(1)
  study <- mfbm_monte_carlo(model, 500, 40, threads = 1)
  set.seed(1)
  fits <- apply(mfbm_simulate(model, 500, 40), 3, mfbm_fit)
  expect_equal(study$estimates, t(sapply(fits, coef)))
  expect_equal(study$summary$rmse, unname(sqrt(rowMeans((sapply(fits, coef) - packed(model))^2))))
  p_values <- sapply(fits, function(fit) mfbm_test_eta(fit)$p.value)
  expect_equal(study$tests$rejection, c(mean(p_values < 0.01), mean(p_values < 0.05)))
  set.seed(1)
  expect_identical(mfbm_monte_carlo(model, 500, 40, threads = 2), study)
  expect_refusal(mfbm_monte_carlo(model, 500, metod = "ac"), "Did you mean `method`")
})

test_that("size and power match the paper's table", {
  set.seed(2)
  paper <- subset(paper_results("power"), n == 1000)
  for (eta in c(0, 0.2)) {
    model <- mfbm_model(c(0.1, 0.4), 0.4, eta = eta, delta = 1 / 250)
    published <- paper$value[match(paste0("eta=", eta, " alpha=", c(0.01, 0.05)), paper$case)]
    error <- mfbm_monte_carlo(model, 1000, 5000)$tests$rejection - published
    expect_lt(max(abs(error) / sqrt(2 * published * (1 - published) / 5000)), 3.5)
  }
})
