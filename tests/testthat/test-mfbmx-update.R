rv <- example_rv[1:300, 1:3]
fit <- mfbmx(rv[1:290, ], events = rv$date[c(50, 150)])
whole <- predict(mfbmx(rv, events = rv$date[c(50, 150)]))

test_that("an overlapping download is merged, or replaces with a warning", {
  expect_warning(replaced <- update(fit, rv[240:300, ]), "loses 239 rows.*`merge = TRUE`")
  expect_identical(nobs(replaced), 61L)
  expect_identical(predict(expect_silent(update(fit, rv[240:300, ], merge = TRUE))), whole)
  expect_identical(predict(expect_silent(update(fit, rv))), whole)
  expect_silent(predict(fit, newdata = rv[240:300, ]))
  blank <- transform(rv[280:300, ], sim_a = replace(sim_a, 1:5, NA))
  expect_identical(predict(update(fit, blank, merge = TRUE)), whole)
  expect_refusal(update(mfbmx(rv[-1]), rv[-1], merge = TRUE), "needs dates")
})

test_that("revised values, skipped days and new series are told", {
  revised <- transform(rv, sim_b = replace(sim_b, 285, 0.3))
  expect_message(
    new <- update(fit, revised[280:300, ], merge = TRUE), "revises 1 value.*\"sim_b\" on 2021-02-02"
  )
  expect_identical(predict(new), predict(mfbmx(revised, events = rv$date[c(50, 150)])))
  expect_warning(update(fit, rv[295:300, ]), "skip 4 expected days: 2021-02-10")
  expect_message(update(fit, example_rv[1:290, c(1, 4)], merge = TRUE), "new series \"sim_c\"")
})

test_that("events are merged too, or replaced with a warning", {
  expect_warning(update(fit, events = rv$date[292]), "loses 2 events")
  all <- mfbmx(rv[1:290, ], events = rv$date[c(50, 150, 292)])
  expect_identical(predict(update(fit, events = rv$date[292], merge = TRUE), 1:3), predict(all, 1:3))
  report <- function(row) data.frame(date = rv$date[row], series = "sim_a")
  planned <- update(fit, events = report(292), merge = TRUE)
  expect_warning(update(planned, events = report(295), merge = TRUE), "If it was moved")
})
