test_that("objects saved in format 1 still give their results", {
  saved <- readRDS(test_path("format-1.rds"))
  for (name in names(saved$fits)) {
    forecast <- mfbm_forecast(saved$fits[[name]], 1:2)
    expect_equal(forecast$mean, saved$forecasts[[name]]$mean, tolerance = 1e-9)
    expect_equal(coef(update(saved$fits[[name]])), coef(saved$fits[[name]]), tolerance = 1e-3)
    expect_output(print(summary(saved$fits[[name]])), "H\\[sim_a\\]")
  }
  expect_equal(summary(saved$comparison, mcs = "none"), saved$summary)
  expect_equal(mfbm_msfe(saved$model, 10), saved$msfe)
})

test_that("a saved mfbmx fit and table of relative losses still give their results", {
  saved <- readRDS(test_path("format-1-mfbmx.rds"))
  expect_equal(mfbm_forecast(saved$fit, 1:2), saved$forecast, tolerance = 1e-9)
  expect_equal(coef(update(saved$fit)), coef(saved$fit), tolerance = 1e-7)
  expect_output(print(saved$ratios), "MSFE / LHAR")
})

test_that("objects carry the version, and a newer one is refused", {
  fit <- mfbm_fit(example_rv, log = TRUE)
  expect_identical(attr(fit, "format_version"), 1L)
  attr(fit, "format_version") <- 2L
  expect_refusal(mfbm_forecast(fit), "format 2 by a newer mfbm")
})
