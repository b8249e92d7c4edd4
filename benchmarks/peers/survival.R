# Kaplan-Meier curves with log-log limits, or a Weibull fit.
source("benchmarks/peers/timer.R")
needs("survival")

patients <- read.csv(arguments[2], colClasses = c(stratum = "factor", time = "numeric", event = "integer"))

if (peer == "survfit") {
  fit <- timed(function() survfit(Surv(time, event) ~ stratum, patients, conf.type = "log-log", timefix = FALSE))
  at <- summary(fit, times = as.numeric(arguments[-(1:2)]), extend = TRUE)
  keys <- paste(sub("stratum=", "", at$strata), at$time)
  inside <- at$surv > 0 & at$surv < 1
  answer(paste("survival", keys), at$surv)
  answer(paste("lower", keys)[inside], at$lower[inside])
} else {
  fit <- timed(function() survreg(Surv(time / 365.25, event) ~ 1, patients, y = FALSE))
  answer(c("scale", "shape", "loglik", "se"), c(exp(coef(fit)), 1 / fit$scale, fit$loglik[1], sqrt(vcov(fit)[1, 1])))
}
