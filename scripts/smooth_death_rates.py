"""Observed death rates, and those smoothed by a random-effects Poisson model."""

from renalflow.analyses.death_rates import death_rate_tables
from renalflow.analyses.strata import label_columns
from renalflow.pipeline.job import Job, needed, run


def smooth_death_rates(job: Job) -> None:
    exposure = job.read("exposure")
    by = label_columns(exposure.name, exposure.columns)
    for name, rows in death_rate_tables(exposure, by, needed(job.study.death_rates), job.study.confidence).items():
        job.write(name, rows, by)


if __name__ == "__main__":
    run(smooth_death_rates)
