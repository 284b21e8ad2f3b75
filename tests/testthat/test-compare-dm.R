test_that("the test agrees with the forecast package", {
  skip_if_not_installed("forecast", "8.20")
  cmp <- har_compare(example_rv[1:400, 1:2], window = 150, h = c(1, 5))
  errors <- function(label) with(cmp$forecasts, (actual - forecast)[model == label & h == 5])
  for (alternative in c("two.sided", "less", "greater")) {
    test <- dm_test(cmp, "fBm", "HAR", h = 5, bandwidth = 5, alternative = alternative)
    peer <- forecast::dm.test(
      errors("fBm"),
      errors("HAR"),
      alternative,
      5,
      varestimator = "bartlett"
    )
    expect_equal(unname(c(test$statistic, test$p.value)), unname(c(peer$statistic, peer$p.value)))
  }
  expect_refusal(dm_test(cmp, "fBm", "fBm"), "do not differ")
  expect_refusal(dm_test(cmp, "fBm", "GARCH"), "`model2`")
  expect_refusal(dm_test(cmp, "fBm", "HAR", h = 2), "`h` must be one of 1, 5")
})
