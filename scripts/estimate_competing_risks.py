"""Cumulative incidence of competing outcomes, for the cohorts that have them."""

from renalflow.analyses.survival.competing_risks import cumulative_incidence
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times


def estimate_competing_risks(job: Job) -> None:
    settings = needed(job.study.survival)
    times = needed(open_times(job))
    job.write("cumulative_incidence", *cumulative_incidence(times, settings, job.study.confidence))


if __name__ == "__main__":
    run(estimate_competing_risks)
