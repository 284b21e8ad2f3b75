library(testthat)
library(mfbm)

test_check("mfbm")
