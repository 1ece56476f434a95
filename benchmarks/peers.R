# Times one peer on one workload, covariance included, without R's start-up or the reading.
#
#   Rscript benchmarks/peers.R PEER WORKLOAD FILE
#
# FILE has the columns ch, sex and mass. The last line printed is the median seconds of a run,
# then each model's -2 ln L (for Rcapture, the deviance).

arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]
suppressMessages(library(peer, character.only = TRUE))
animals <- read.csv(arguments[3], colClasses = c(ch = "character", sex = "factor"))
seen <- do.call(rbind, lapply(strsplit(animals$ch, ""), as.integer))

usual <- c("1", "sex", "time", "sex*time")
models <- switch(arguments[2],
  body_mass = list(c("sex+mass+time", "time")),
  colony = list(c("sex+time", "time")),
  dipper = unlist(lapply(usual, function(phi) lapply(usual, function(p) c(phi, p))), FALSE)
)

with_marked <- function() {
  # Without the mass, like histories are pooled.
  columns <- c("ch", "sex", if (any(grepl("mass", unlist(models)))) "mass")
  processed <- process.data(animals[columns])
  design <- make.design.data(processed)
  sapply(models, function(model) {
    parts <- lapply(model, function(terms) list(formula = reformulate(terms)))
    fit <- crm(processed, design, model.parameters = setNames(parts, c("Phi", "p")), hessian = TRUE)
    fit$results$neg2lnl
  })
}

# mra takes a matrix, animal by occasion, for each coefficient, and finds them by name.
mra_formula <- function(terms, occasions) {
  cells <- data.frame(
    sex = rep(animals$sex, ncol(seen)),
    mass = rep(animals$mass, ncol(seen)),
    time = factor(pmin(pmax(c(col(seen)), min(occasions)), max(occasions)))
  )
  design <- model.matrix(reformulate(terms), cells)[, -1, drop = FALSE]
  names <- sprintf("x%d_%d", min(occasions), seq_len(ncol(design)))
  for (i in seq_along(names)) assign(names[i], matrix(design[, i], nrow(seen)), globalenv())
  reformulate(c("1", names), env = globalenv())
}

with_mra <- function() {
  k <- ncol(seen)
  sapply(models, function(model) {
    -2 * F.cjs.estim(mra_formula(model[2], 2:k), mra_formula(model[1], 1:(k - 1)), seen)$loglik
  })
}

with_vgam <- function() {
  colnames(seen) <- paste0("y", seq_len(ncol(seen)))
  fit <- vglm(seen ~ sex + mass, posbernoulli.tb, data = animals)
  vcov(fit)
  -2 * logLik(fit)
}

with_rcapture <- function() openp(seen)$model.fit[1, "deviance"]

run <- switch(peer, marked = with_marked, mra = with_mra, VGAM = with_vgam, Rcapture = with_rcapture)
times <- c()
while (length(times) < 5 && sum(times) < 10) {
  times <- c(times, system.time(suppressWarnings(values <- run()))[["elapsed"]])
}
cat("\n", median(times), sprintf("%.5f", values), "\n")
