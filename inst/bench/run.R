# The benchmarks. Run with tools/bench, which holds the BLAS to one thread.
# Arguments: this folder, and optionally a file for the results.
library(mfbm)
arguments <- commandArgs(trailingOnly = TRUE)
source(file.path(arguments[1], "measure.R"))
options(width = 150)

results <- NULL
record <- function(kind, work, baseline, package, target) {
  row <- data.frame(kind, work, baseline = unname(baseline), package = unname(package), target)
  print(cbind(row, ratio = row$baseline / row$package), digits = 3, row.names = FALSE)
  results <<- rbind(results, row)
}
horizons <- c(1:5, 10, 15, 20)
rv <- simulated_rv(5, 5008)
origins <- nrow(rv) - 500

# The dense computation is charged for its factorisations only.
dense_covariance <- function(H, n) {
  block <- function(i, j) {
    a <- H[i] + H[j]
    lag <- 0:(n - 1)
    (if (i == j) 1 else 0.35) * toeplitz((lag + 1)^a + abs(lag - 1)^a - 2 * lag^a) / 2
  }
  do.call(rbind, lapply(seq_along(H), function(i) do.call(cbind, lapply(seq_along(H), block, i))))
}
matrices <- lapply(1:5, function(d) dense_covariance(panel_model(5)$H[1:d], 499))
times <- seconds_in_turn(
  7, function() lapply(matrices, chol),
  function() har_compare(rv[1:1000, ], models = "mfbm", threads = 1)
)
record("speed", "Five nested mfBm models, per origin; chol() alone", times[1], times[2] / 500, 100)
rm(matrices)

times <- seconds_in_turn(5, function() har_compare(rv, threads = 1), function() har_compare(rv))
record("speed", "The whole study on two threads; one thread", times[1], times[2], 1.7)

means <- function(x) {
  do.call(cbind, lapply(seq_len(ncol(x)), function(k) {
    sapply(c(1, 5, 22), function(span) stats::filter(x[, k], rep(1 / span, span), sides = 1))
  }))
}
regression <- function(x) list(y = x[, 1], x = cbind(1, means(x)))
designs <- c(
  lapply(1:5, function(k) regression(rv[, 1:k, drop = FALSE])),
  lapply(2:5, function(k) regression(cbind(rv[, 1], rowMeans(rv[, 2:k, drop = FALSE])))),
  lapply(1:5, function(k) regression(log(rv[, 1:k, drop = FALSE])))
)
sampled <- seq(500, nrow(rv) - 1, by = 10)
lm_loop <- function() {
  for (design in designs) {
    for (origin in sampled) {
      for (h in horizons) {
        rows <- (origin - 478):(origin - h)
        sum(.lm.fit(design$x[rows, ], design$y[rows + h])$coefficients * design$x[origin, ])
      }
    }
  }
}
times <- seconds_in_turn(
  5, lm_loop, function() har_compare(rv, models = c("har", "harf", "loghar"), threads = 1)
) / c(length(sampled), origins)
record("speed", "14 HAR models, per origin; a .lm.fit loop", times[1], times[2], 20)

peers <- peer_seconds(file.path(arguments[1], "peers.py"))
losses <- matrix(rexp(4500 * 5), ncol = 5)
model <- panel_model(5)
on_threads(1, {
  record(
    "speed", "MCS, 4,500 x 5, 5,000 draws; Python's arch",
    peers["mcs"], seconds(function() mcs_test(losses), 21), 15
  )
  first <- seconds(function() mfbm_simulate(model, 5000), 21)
  record("speed", "First path, d = 5, n = 5,000; Python's mfbm", peers["first_path"], first, 20)
  further <- (seconds(function() mfbm_simulate(model, 5000, 201), 7) - first) / 200
  record("speed", "Each further path; Python's mfbm", peers["further_path"], further, 20)
})
for (threads in 1:2) {
  noise <- on_threads(threads, seconds(function() mfbm_simulate(mfbm_model(0.2), 2^20), 15))
  work <- paste0("Fractional Gaussian noise, 2^20 points, ", threads, " thread(s); stochastic")
  record("speed", work, peers["noise"], noise, 2)
}

wide <- simulated_rv(30, 5001)
fit_time <- seconds(function() mfbm_fit(wide, log = TRUE), 21)
record("seconds", "Fit with standard errors, d = 30, n = 5,000", NA, fit_time, 0.05)
record_process <- function(work, data, label, target, megabytes, repeats) {
  runs <- apply(replicate(repeats, in_fresh_process(work, data)), 1, stats::median)
  record("seconds", label, NA, runs["seconds"], target)
  record("megabytes", label, NA, runs["peak"], megabytes)
}
record_process(
  function(fit) mfbm::mfbm_forecast(fit, c(1:5, 10, 15, 20), target = 1),
  mfbm_fit(wide, log = TRUE), "One forecast, d = 30, n = 5,000", 2, 300, 3
)
record_process(
  function(x) mfbm::har_compare(x),
  wide[1:5000, ],
  "Rolling study, d = 30, 4,500 origins",
  120,
  500,
  1
)
record_process(
  function(x) mfbm::mfbm_forecast(mfbm::mfbm_factor(x, log = TRUE), 1:20),
  simulated_rv(500, 1000), "Factor fit and all forecasts, d = 500, n = 1,000", NA, NA, 3
)
auto_time <- seconds(function() har_compare(rv, models = "auto"), 3)
record("seconds", "Rolling \"auto\", d = 5, one target, 4,508 origins", NA, auto_time, 60)

# For growth, the baseline is the larger problem.
record_growth <- function(work, small, large, label, target) {
  times <- seconds_in_turn(5, function() work(large), function() work(small))
  record("growth", paste0(label, ": seconds"), times[1], times[2], target)
  added <- lapply(list(large, small), function(data) in_fresh_process(work, data)["added"])
  record("growth", paste0(label, ": added megabytes"), added[[1]], added[[2]], 10)
}
fits <- lapply(c(50001, 500001), function(rows) mfbm_fit(simulated_rv(5, rows), log = TRUE))
record_growth(
  function(fit) mfbm::mfbm_forecast(fit, c(1:5, 10, 15, 20)), fits[[1]], fits[[2]],
  "Forecast, d = 5, n = 500,000 against 50,000", 15
)
record_growth(
  function(x) mfbm::har_compare(x),
  rv[1:950, ],
  rv[1:5000, ],
  "Study, 4,500 origins against 450",
  11
)

if (length(arguments) > 1) {
  results[c("baseline", "package")] <- signif(results[c("baseline", "package")], 4)
  output <- file(arguments[2], "w")
  writeLines(paste("#", hardware()), output)
  utils::write.csv(results, output, row.names = FALSE)
  close(output)
}
