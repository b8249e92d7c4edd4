# A Poisson model with a normal random effect for each subgroup, by Laplace's approximation.
source("benchmarks/peers/timer.R")
needs(switch(peer, glmer = "lme4", glmmTMB = "glmmTMB"))

cells <- read.csv(arguments[2])
terms <- c("0", grep("^x", names(cells), value = TRUE), "offset(log(years))", "(1 | subgroup)")
formula <- reformulate(terms, "deaths")

fit <- timed(switch(peer,
  glmmTMB = function() glmmTMB(formula, cells, poisson),
  glmer = function() glmer(formula, cells, poisson, control = glmerControl("bobyqa", calc.derivs = FALSE))
))
variances <- if (peer == "glmer") VarCorr(fit) else VarCorr(fit)$cond
answer("sigma", sqrt(variances$subgroup[1]))
answer(paste("rate", seq_len(nrow(cells)) - 1), fitted(fit) / cells$years)
