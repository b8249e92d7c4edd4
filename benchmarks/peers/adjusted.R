# A standard patient's survival from a Cox model, or Pohar Perme's net survival.
source("benchmarks/peers/timer.R")
needs(if (peer == "survfit") "survival" else "relsurv")

patients <- read.csv(arguments[2], colClasses = c(sex = "factor", unit = "factor", time = "numeric"))
years <- c(1, 5, 10)

if (peer == "survfit") {
  standard <- data.frame(age = 60, sex = "male", unit = levels(patients$unit))
  curves <- timed(function() {
    fit <- coxph(Surv(time, event) ~ age + sex + unit, patients, model = TRUE, timefix = FALSE)
    survfit(fit, standard, conf.type = "log-log")
  })
  at <- summary(curves, times = years * 365.25, extend = TRUE)
  keys <- paste(rep(standard$unit, each = length(years)), years)
  answer(paste("survival", keys), at$surv)
  answer(paste("se", keys), at$std.err)
} else {
  life <- read.csv(arguments[3])
  surviving <- function(sex) matrix(exp(-life$hazard[life$sex == sex]), ncol = length(unique(life$year)))
  rates <- transrate(surviving("male"), surviving("female"), yearlim = range(life$year), int.length = 1)
  patients$days_old <- (patients$age + 0.5) * 365.241
  patients$onset <- as.Date("1970-07-02") + round((patients$year - 1970) * 365.25)
  patients$code <- ifelse(patients$sex == "male", 1, 2)
  curve <- timed(function() {
    rs.surv(Surv(time, event) ~ 1, patients, rates, add.times = years * 365.25,
            rmap = list(age = days_old, sex = code, year = onset))
  })
  answer(paste("survival", years), summary(curve, times = years * 365.25)$surv)
}
