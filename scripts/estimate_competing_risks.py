"""Cumulative incidence of competing outcomes, for the cohorts that have them."""

from renalflow.analyses.competing_risks import cumulative_incidence
from renalflow.analyses.times import Times
from renalflow.pipeline.job import Job, needed, run


def estimate_competing_risks(job: Job) -> None:
    settings = needed(job.study.survival)
    times = Times(job.connection, "inputs.survival_times", job.source("inputs.survival_times"), settings.time_unit)
    job.write("cumulative_incidence", *cumulative_incidence(times, settings, job.study.confidence))


if __name__ == "__main__":
    run(estimate_competing_risks)
