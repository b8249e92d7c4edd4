"""Rates of death and other events: observed, pooled, and smoothed by a random-effects Poisson model."""

from renalflow.analyses.rates.death_rates import death_rate_tables
from renalflow.analyses.rates.event_rates import event_rate_tables, every_event, pooled_rates
from renalflow.analyses.strata import label_columns
from renalflow.pipeline.job import Job, needed, run


def smooth_death_rates(job: Job) -> None:
    settings, confidence, exposure = needed(job.study.death_rates), job.study.confidence, job.read("exposure")
    by = label_columns(exposure.name, exposure.columns)
    tables = death_rate_tables(exposure, by, settings, confidence)
    cells = every_event(exposure, job.read("deaths_by_cause"), job.read("event_exposure"), by)
    for name, rows in event_rate_tables(cells, by, settings, job.study.events, confidence).items():
        tables[name] = tables.get(name, []) + rows
    tables["pooled_rates"] = list(pooled_rates(cells, by, settings, job.study.events, confidence))
    for name, rows in tables.items():
        job.write(name, rows, by)


if __name__ == "__main__":
    run(smooth_death_rates)
