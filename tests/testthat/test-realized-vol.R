zone <- "Australia/Sydney"
time <- as.POSIXct(paste(rep(c("2024-04-05", "2024-04-08"), each = 5), c(
  "09:58:00", "10:00:00", "10:03:00", "10:04:30", "10:07:00"
)), tz = zone)
price <- c(100, 101, 150, 102, 103, 110, 111, 90, 109, 112)
within_day <- c(sum(diff(log(price[c(1, 2, 4, 5)]))^2), sum(diff(log(price[c(6, 7, 9, 10)]))^2))

test_that("prices are sampled on the exchange's clock, without the overnight return", {
  daily <- realized_vol(data.frame(time, price), "5 min", annualize = 1)
  expect_equal(
    daily,
    data.frame(date = as.Date(c("2024-04-05", "2024-04-08")), price = sqrt(within_day))
  )
  in_utc <- data.frame(time = `attr<-`(time, "tzone", "UTC"), price)
  expect_equal(realized_vol(in_utc, tz = zone)$price, sqrt(252) * daily$price)
  overnight <- realized_vol(price, time = time, overnight = TRUE, annualize = 1)
  expect_equal(overnight$V1^2, c(NA, within_day[2] + log(110 / 103)^2))
  expect_equal(realized_vol(price, 1, time = time)$V1[1]^2, 252 * sum(diff(log(price[1:5]))^2))
  thin <- realized_vol(cbind(price, thin = replace(price, 2:5, NA)), time = time, annualize = 1)
  expect_equal(thin$thin, c(NA, daily$price[2]))
  skip_if_not_installed("xts")
  expect_equal(realized_vol(xts::xts(cbind(price), time), annualize = 1), daily)
})

test_that("bad prices and times are refused", {
  expect_refusal(
    realized_vol(data.frame(time, a = replace(price, 3, 0))),
    "\"a\" is 0 on 2024-04-05 10:03"
  )
  expect_refusal(realized_vol(price, time = rev(time)), "go back")
  expect_refusal(realized_vol(price), "POSIXct")
  expect_refusal(realized_vol(price, time = .POSIXct(as.double(time))), "`tz`")
  expect_refusal(realized_vol(price, time = time, tz = "Mars"), "`tz`")
  expect_refusal(realized_vol(price, "often", time = time), "`interval`")
})
