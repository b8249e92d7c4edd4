"""Deaths and time at risk in each cell: as supplied, or else from the survival times."""

from renalflow.analyses.exposure import split_by_age, tabulate
from renalflow.analyses.times import Times
from renalflow.pipeline.job import Job, needed, run


def tabulate_exposure(job: Job) -> None:
    settings = needed(job.study.death_rates)
    if job.has("inputs.exposure"):
        job.write("exposure", *tabulate(job.read("inputs.exposure"), settings, "exposure"))
    else:
        unit = job.study.survival.time_unit if job.study.survival else None
        times = Times(job.connection, "inputs.survival_times", job.source("inputs.survival_times"), unit)
        job.write("exposure", *tabulate(split_by_age(times, settings), settings, "survival_times"))


if __name__ == "__main__":
    run(tabulate_exposure)
