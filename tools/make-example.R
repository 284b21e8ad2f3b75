# Writes the simulated example files and the README's picture.
# Run from the package root: tools/r tools/make-example.R
library(mfbm)

paper <- subset(paper_results("estimates"), case == "five" & measure == "estimate")
published <- function(term) paper$value[match(term, paper$item)]
stocks <- c("AAPL", "ALD", "AMGN", "AXP", "BA")
H <- stats::setNames(published(paste0("H[", stocks, "]")), paste0("sim_", letters[1:5]))
rho <- outer(stocks, stocks, function(i, j) published(paste0("rho[", i, ",", j, "]")))
rho[is.na(rho)] <- 0

# The paper gives no sigma2. This daily step keeps four years of a path at plausible volatilities.
daily_sd <- 0.15
model <- mfbm_model(H, rho + t(rho) + diag(5), sigma2 = daily_sd^2 * 252^(2 * H))

set.seed(1)
path <- mfbm_simulate(model, 999)
volatility <- 0.22 * exp(sweep(path, 2, colMeans(path)))
days <- seq(as.Date("2020-01-01"), by = "day", length.out = 1500)
weekdays <- days[as.POSIXlt(days)$wday %in% 1:5][seq_len(nrow(path))]
write_example <- function(values, name) {
  path <- paste0("inst/extdata/simulated_", name, ".csv")
  utils::write.csv(data.frame(date = weekdays, values), path, row.names = FALSE, quote = FALSE)
}
write_example(signif(volatility, 5), "rv")

# Each return is correlated with the next day's surprise in volatility, as under a leverage effect.
leverage <- -0.3
surprises <- rbind(residuals(mfbm_fit(path), standardize = TRUE)[-1, ], 0)
noise <- sqrt(0.4) * stats::rnorm(nrow(path)) + sqrt(0.6) * stats::rnorm(length(path))
shocks <- leverage * surprises + sqrt(1 - leverage^2) * noise
write_example(round(100 * volatility / sqrt(252) * shocks, 3), "returns")

fit <- mfbmx(
  read_rv("inst/extdata/simulated_rv.csv"), read_rv("inst/extdata/simulated_returns.csv")
)
grDevices::png("man/figures/forecast.png", 800, 320, res = 96)
graphics::par(mar = c(2.5, 4, 2, 1))
plot(mfbm_forecast(fit, h = 1:20, target = "sim_a"), main = "Simulated volatility")
invisible(grDevices::dev.off())
