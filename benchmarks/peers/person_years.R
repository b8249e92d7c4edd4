# Days at risk and deaths by year, age on 1 January, sex, race and diabetes. Days count from 1970-01-01.
# That age is the year less `origin`, so the peers split follow-up along one time scale only.
source("benchmarks/peers/timer.R")
needs("data.table", switch(peer, pyears = "survival", popEpi = c("popEpi", "Epi")))
# data.table is not always faster with more threads, so it has a go with one too.
threads <- unique(c(1L, if (peer != "pyears") as.integer(Sys.getenv("OMP_NUM_THREADS"))))

people <- fread(arguments[2], stringsAsFactors = TRUE)
years <- as.integer(arguments[3]):as.integer(arguments[4])
ages <- as.integer(arguments[-(1:4)])
breaks <- as.integer(as.Date(sprintf("%d-01-01", c(years, max(years) + 1L))))

by_origin <- list(
  pyears = function() {
    table <- pyears(
      Surv(exit - entry, died) ~ tcut(entry, breaks, labels = years) + origin + sex + race + diabetes,
      people, scale = 1
    )
    cells <- setDT(as.data.frame.table(table$pyears, stringsAsFactors = FALSE))
    setnames(cells, c("year", "origin", "sex", "race", "diabetes", "days"))
    cells[, `:=`(year = as.integer(year), origin = as.integer(origin), deaths = c(table$event))]
  },
  popEpi = function() {
    lexis <- Lexis(
      entry = list(day = entry), exit = list(day = exit), entry.status = 0L, exit.status = died,
      data = people, notes = FALSE
    )
    split <- setDT(splitLexisDT(lexis, breaks, "day"))
    split[, .(days = sum(lex.dur), deaths = sum(lex.Xst)),
          by = .(year = years[findInterval(day, breaks)], origin, sex, race, diabetes)]
  },
  data.table = function() {
    rbindlist(lapply(seq_along(years), function(at) {
      from <- breaks[at]
      to <- breaks[at + 1]
      within <- people[entry < to & exit > from]
      within[, `:=`(days = pmin(exit, to) - pmax(entry, from), deaths = died * (exit <= to))]
      within[, .(days = sum(days), deaths = sum(deaths)), by = .(origin, sex, race, diabetes)][, year := years[at]]
    }))
  }
)[[peer]]

cells <- timed(before = lapply(threads, function(count) function() setDTthreads(count)), function() {
  by_origin()[days > 0, .(days = sum(as.numeric(days)), deaths = sum(deaths)),
              by = .(year, age = ages[findInterval(pmax(year - origin, 0), ages)], sex, race, diabetes)]
})
keys <- cells[, paste(year, age, sex, race, diabetes)]
answer(paste("days", keys), cells$days)
answer(paste("deaths", keys), cells$deaths)
