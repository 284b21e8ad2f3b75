# Writes the simulated example panel. Run from the package root: tools/r tools/make-example.R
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
utils::write.csv(
  data.frame(date = weekdays, signif(volatility, 5)), "inst/extdata/simulated_rv.csv",
  row.names = FALSE, quote = FALSE
)
