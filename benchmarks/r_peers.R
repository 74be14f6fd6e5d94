# Serves r_peers.py: each input line is "method file n p effects", and each output
# line is the seconds taken, the intercept, the coefficients and the selection.
suppressMessages(library(glmnet))
input <- file("stdin", "r")
cat(paste0("R ", getRversion()), paste("glmnet", packageVersion("glmnet")),
    paste("susieR", packageVersion("susieR")), "\n", sep = "; ")
flush(stdout())

while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, "\t")[[1]]
  n <- as.integer(words[3])
  p <- as.integer(words[4])
  table <- matrix(readBin(words[2], "double", n * (p + 1)), n)
  y <- table[, 1]
  X <- table[, -1]
  set.seed(0)
  invisible(gc())  # so that an earlier fit's garbage is not charged to this one
  start <- Sys.time()
  if (words[1] == "cv.glmnet") {
    fit <- cv.glmnet(X, y)
    seconds <- as.numeric(Sys.time() - start, units = "secs")
    beta <- as.vector(coef(fit, s = "lambda.min"))
    selected <- beta[-1] != 0
  } else {
    fit <- suppressWarnings(suppressMessages(
      susieR::susie(X, y, L = as.integer(words[5]), max_iter = 300)
    ))
    seconds <- as.numeric(Sys.time() - start, units = "secs")
    beta <- coef(fit)
    selected <- fit$pip > 0.5
  }
  cat(sprintf("%.10g", c(seconds, beta, selected)), "\n")
  flush(stdout())
}
