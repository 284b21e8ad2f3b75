test_that("admissible estimates are untouched", {
  fit <- mfbm_fit(example_rv, log = TRUE)
  model <- expect_silent(mfbm_admissible(fit, reversible = FALSE))
  expect_identical(model[c("H", "sigma2", "rho", "eta")], fit[c("H", "sigma2", "rho", "eta")])
})

test_that("the documented rule moves estimates that describe no mfBm", {
  fit <- mfbm_fit(example_rv[1:3], log = TRUE)
  fit$H[1] <- -0.05
  fit$rho[c(2, 3)] <- 0.7
  expect_warning(model <- mfbm_admissible(fit), "sim_a.*0.01.*multiplied", class = "mfbm_warning")
  expect_identical(model$H[[1]], 0.01)
  expect_equal(model$sigma2 * model$delta^(2 * model$H), fit$sigma2 * fit$delta^(2 * fit$H))
  expect_equal(model$rho[1, 2], 0.99 * mfbm_rho_max(0.01, fit$H[[2]]))
  expect_warning(forecast <- mfbm_forecast(fit), class = "mfbm_warning")
  expect_identical(forecast$mu, mfbm_forecast(model, newdata = example_rv, log = TRUE)$mu)
})
