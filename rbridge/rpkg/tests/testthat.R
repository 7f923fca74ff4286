library(testthat)
library(screendoe)

test_check("screendoe")
