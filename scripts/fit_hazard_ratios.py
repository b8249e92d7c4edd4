"""A Cox model for each cohort."""

from renalflow.analyses.hazard_ratios import cox_tables
from renalflow.analyses.times import Times
from renalflow.pipeline.job import Job, needed, run


def fit_hazard_ratios(job: Job) -> None:
    settings = needed(job.study.survival)
    times = Times(job.connection, "inputs.survival_times", job.source("inputs.survival_times"), settings.time_unit)
    for name, rows in cox_tables(times, needed(settings.cox), job.study.confidence).items():
        job.write(name, rows)


if __name__ == "__main__":
    run(fit_hazard_ratios)
