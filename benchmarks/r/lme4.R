# Seconds for one lme4 fit, averaged over random subsets of the terms: Rscript lme4.R TABLE.csv FAMILY FITS
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(lme4))
table <- read.csv(arguments[1])
terms <- grep("^x", names(table), value = TRUE)
fit <- function(kept) {
  formula <- reformulate(c(kept, "(1 | unit)"), "y")
  if (arguments[2] == "gaussian") {
    lmer(formula, table, REML = FALSE, control = lmerControl(calc.derivs = FALSE))
  } else {
    glmer(formula, table, binomial, control = glmerControl(calc.derivs = FALSE))
  }
}
set.seed(1)
invisible(fit(terms[1]))
fits <- as.integer(arguments[3])
cat(system.time(for (each in seq_len(fits)) fit(terms[runif(length(terms)) < 0.5]))[["user.self"]] / fits)
