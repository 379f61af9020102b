# Usage: Rscript bms.R SAMPLER DATA.csv SCALES.csv ITERATIONS SEEDS
# As jags.R, under g = n and equal prior weight on every model. SAMPLER is one of BMS's, or "enumerate".
suppressMessages(library(BMS))
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2])
table <- table[c(ncol(table), seq_len(ncol(table) - 1))]
iterations <- if (arguments[1] == "enumerate") NA else as.integer(arguments[4])

for (seed in seq_len(as.integer(arguments[5]))) {
  # BMS seeds itself from the clock.
  seconds <- system.time(found <- bms(
    table, burn = if (is.na(iterations)) 0 else iterations %/% 10, iter = iterations, nmodel = 0, mcmc = arguments[1],
    g = "UIP", mprior = "uniform", user.int = FALSE, g.stats = FALSE
  ))
  cat(sum(seconds[1:2]), format(coef(found, order.by.pip = FALSE)[, "PIP"], digits = 12), "\n")
}
