# Usage: Rscript jags.R MODEL DATA.csv SCALES.csv ITERATIONS SEEDS
# Prints a line for each seed: CPU seconds, then the inclusion probabilities. The response is the last column.
suppressMessages(library(rjags))
load.module("glm", quiet = TRUE)
arguments <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.csv(arguments[2]))
data <- c(list(x = table[, -ncol(table)], y = table[, ncol(table)]), as.list(read.csv(arguments[3])))
iterations <- as.integer(arguments[4])

normal <- "y[i] ~ dnorm(alpha + inprod(x[i, ], effect), precision) } precision ~ dgamma(0.001, 0.001)"
parts <- list(
  ssvs = c(normal, "effect[j] ~ dnorm(0, pow(ifelse(gamma[j], slab[j], spike[j]), -2))"),
  kuo_mallick = c(normal, "beta[j] ~ dnorm(0, pow(slab[j], -2)); effect[j] <- gamma[j] * beta[j]"),
  gvs = c(
    "y[i] ~ dbern(chance[i]); logit(chance[i]) <- alpha + inprod(x[i, ], effect) }",
    "beta[j] ~ dnorm((1 - gamma[j]) * estimate[j], pow(ifelse(gamma[j], slab[j], standard_error[j]), -2))
     effect[j] <- gamma[j] * beta[j]"
  )
)[[arguments[1]]]
model <- sprintf(
  "model { alpha ~ dnorm(0, 1e-6) \n for (i in 1:length(y)) { %s \n
   for (j in 1:length(slab)) { gamma[j] ~ dbern(0.5) \n %s } }", parts[1], parts[2]
)

for (seed in seq_len(as.integer(arguments[5]))) {
  start <- list(gamma = rep(1, ncol(data$x)), .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  chain <- jags.model(textConnection(model), data, start, n.adapt = 0, quiet = TRUE)
  seconds <- system.time({
    adapt(chain, iterations %/% 20, end.adaptation = TRUE, progress.bar = "none")
    update(chain, iterations %/% 20, progress.bar = "none")
    found <- jags.samples(chain, "gamma", iterations, type = "mean", progress.bar = "none")
  })
  cat(sum(seconds[1:2]), as.vector(found$gamma), "\n")
}
