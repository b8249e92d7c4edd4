"""Deaths and time at risk in each cell: as supplied, or else from the patients or the survival times."""

from renalflow.analyses.overlaps import refuse_overlaps
from renalflow.analyses.rates.exposure import cells_of, split_by_age, tabulate
from renalflow.analyses.survival.times import Times
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.events import TimeAtRisk


def tabulate_exposure(job: Job) -> None:
    settings = needed(job.study.death_rates)
    if job.has("inputs.exposure"):
        supplied = job.read("inputs.exposure")
        refuse_overlaps(supplied, "person_years", cells_of(supplied.columns, settings), [], job.study.disjoint)
        job.write("exposure", *tabulate(supplied, settings, "exposure"))
    elif job.has("people"):
        at_risk = TimeAtRisk(open_histories(job), job.study, settings)
        job.write("exposure", at_risk.exposure(), at_risk.by)
    else:
        unit = job.study.survival.time_unit if job.study.survival else None
        times = Times(job.connection, "inputs.survival_times", job.source("inputs.survival_times"), unit)
        job.write("exposure", *tabulate(split_by_age(times, settings), settings, "survival_times"))


if __name__ == "__main__":
    run(tabulate_exposure)
