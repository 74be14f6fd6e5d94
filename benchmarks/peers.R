# Serves peers.py. A request is one line of R, which reads the data and calls a method.
# The reply has a line "name numbers..." for each element of the result, then an empty one.
packages <- c("glmnet", "susieR")
for (name in packages) suppressMessages(library(name, character.only = TRUE))

X <- y <- new <- folds <- times <- NULL  # those of the current request

# Evaluates a fit, and leaves the time that it took in `times`.
timed <- function(fit) {
  invisible(gc())  # so that an earlier fit's garbage is not charged to this one
  wall <- Sys.time()
  cpu <- system.time(fit, gcFirst = FALSE)
  seconds <- as.numeric(Sys.time() - wall, units = "secs")
  times <<- list(seconds = seconds, cpu_seconds = sum(cpu[1:2]))
  fit
}

fit_glmnet <- function(long = FALSE, counts = FALSE, cox = FALSE, ...) {
  family <- if (all(y %in% 0:1)) "binomial" else "gaussian"
  if (counts) family <- "poisson"
  if (cox) {
    family <- "cox"
    y <- survival::Surv(abs(y), y > 0)
  }
  lambda <- if (long) glmnet(X, y)$lambda[1] * 1e-4^(0:99 / 99)
  foldid <- if (length(folds)) folds + 1
  fit <- timed(cv.glmnet(X, y, family = family, lambda = lambda, foldid = foldid, ...))
  list(coef = c(if (cox) 0, as.vector(coef(fit, s = "lambda.min"))),
       penalty = fit$lambda.min,
       path_length = length(fit$lambda), converged = fit$glmnet.fit$jerr == 0,
       sd = rep(sqrt(min(fit$cvm)), nrow(new)))
}

fit_susie <- function(...) {
  fit <- timed(susie(X, y, max_iter = 300, ...))  # three times the default
  # The effects are independent in susieR's posterior, so their variances add.
  Z <- scale(new, colMeans(X), fit$X_column_scale_factors)
  spread <- rowSums(Z^2 %*% t(fit$alpha * fit$mu2) - (Z %*% t(fit$alpha * fit$mu))^2)
  c(list(coef = coef(fit), probability = fit$pip, converged = fit$converged,
         sd = sqrt(spread + fit$sigma2 * (1 + 1 / nrow(X)))),
    lapply(fit$sets$cs, function(set) set - 1))  # named L1, L2 and so on
}

read_data <- function(path, n, p, m, n_folds) {
  source <- file(path, "rb")
  on.exit(close(source))
  X <<- matrix(readBin(source, "double", n * p), n, p)
  new <<- matrix(readBin(source, "double", m * p), m, p)
  y <<- readBin(source, "double", n)
  folds <<- readBin(source, "double", n_folds)
}

versions <- sapply(packages, function(name) paste(name, packageVersion(name)))
writeLines(paste(c(paste("R", getRversion()), versions), collapse = "; "))
flush(stdout())
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  found <- suppressWarnings(suppressMessages(eval(parse(text = line))))
  found <- c(found, times)
  for (name in names(found)) cat(name, sprintf("%.17g", as.numeric(found[[name]])), "\n")
  cat("\n")
  flush(stdout())
}
