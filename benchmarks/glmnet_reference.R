# Fits cv.glmnet on given folds. Called by glmnet_reference.py with a table whose
# columns are the fold, y and X; prints one CSV row per fit.
suppressMessages(library(glmnet))
table <- as.matrix(read.table(commandArgs(TRUE)[1]))
folds <- table[, 1]
y <- table[, 2]
X <- table[, -(1:2)]

report <- function(method, thresh, ...) {
  cv <- suppressWarnings(
    cv.glmnet(X, y, foldid = folds, thresh = thresh, maxit = 1e8, ...)
  )
  beta <- as.vector(coef(cv, s = "lambda.min"))[-1]
  pairs <- sprintf("%d:%.8g", which(beta != 0) - 1, beta[beta != 0])
  cat(method, thresh, sprintf("%.10g", cv$lambda.min), length(cv$lambda),
      format(packageVersion("glmnet")), paste(pairs, collapse = " "), sep = ",")
  cat("\n")
}

largest <- glmnet(X, y)$lambda[1]
for (thresh in c(1e-7, 1e-14)) {  # glmnet's default, and fully converged
  report("lasso", thresh)
  report("lasso_long", thresh, lambda = largest * 1e-4^(0:99 / 99))
}
