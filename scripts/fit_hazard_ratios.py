"""A Cox model for each cohort."""

from renalflow.analyses.survival.hazard_ratios import cox_tables
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times


def fit_hazard_ratios(job: Job) -> None:
    settings = needed(job.study.survival)
    times = needed(open_times(job))
    for name, rows in cox_tables(times, needed(settings.cox), job.study.confidence, settings.start_years).items():
        job.write(name, rows)


if __name__ == "__main__":
    run(fit_hazard_ratios)
