# The main job. Arguments are files for read_rv(); without any it runs on the simulated example.
library(mfbm)
options(warn = 1, width = 100)

paths <- commandArgs(trailingOnly = TRUE)
if (length(paths) == 0) cat("No file was given, so this is the simulated example panel.\n\n")
rv <- read_rv(if (length(paths) == 0) rv_example() else paths)
set.seed(1)

fit <- mfbm_fit(rv, log = TRUE)
print(fit)
if (length(fit$H) > 1) print(mfbm_test_eta(fit))
cat("\n")
print(mfbm_forecast(fit, h = c(1, 5, 20), target = 1))
cat("\n")

models <- c("mfbm", "har", "harf", "loghar", "auto")
window <- min(500, ceiling(nobs(fit) / 2))
print(summary(har_compare(rv, window = window, models = models, progress = isatty(stderr()))))
