with_workers <- function(code) {
  skip_unless_unix_processes()
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  code
}

test_that("worker processes give the local result", {
  spread <- 0.01
  noisy <- function(x, h) x[nrow(x), 1] + spread * runif(length(h))
  run <- function(progress = FALSE) {
    set.seed(1)
    models <- list("mfbm", "har", "harf", noisy = noisy)
    list(
      quietly(har_compare(example_rv[1:400, 1:3], 1:2, 100, 1:2, models, progress = progress)),
      har_compare(example_rv, models = "loghar"),
      mfbm_monte_carlo(mfbm_model(c(0.2, 0.3), 0.4), 100, 300)
    )
  }
  local <- run()
  shown <- capture.output(remote <- with_workers(run(TRUE)), type = "message")
  expect_identical(remote, local)
  expect_match(paste(shown, collapse = ""), "100%")
  process <- list(process = function(x, h) Sys.getpid())
  ids <- with_workers(har_compare(example_rv, h = 1, models = process))$forecasts$forecast
  expect_length(setdiff(ids, Sys.getpid()), 2)
})

test_that("a worker that dies gives an error and no result", {
  fatal <- function(x, h) {
    if (rownames(x)[500] == "2023-01-03") tools::pskill(Sys.getpid(), 9) else 1
  }
  with_workers(
    expect_refusal(har_compare(example_rv, h = 1, models = list(fatal = fatal)), "worker failed")
  )
})

test_that("a worker's own error keeps its message", {
  failing <- list(failing = function(x, h) NA)
  with_workers(expect_refusal(har_compare(example_rv, h = 1, models = failing), "^In `models`"))
})

test_that("a forecaster's globals are the user's, whatever their names", {
  names <- c("range", "work", "job", "threads", "forecaster", "task", "variables")
  list2env(as.list(setNames(rep(0.2, 7), names)), globalenv())
  withr::defer(rm(list = names, envir = globalenv()))
  mine <- function(x, h) (range + work + job + threads + forecaster + task + variables) / 7
  environment(mine) <- globalenv()
  cmp <- with_workers(har_compare(example_rv[1:510, ], h = 1, models = list(mine = mine)))
  expect_equal(cmp$forecasts$forecast, rep(0.2, 10))
})
