"""Survival, directly adjusted to a standard mix of patients."""

from renalflow.analyses.adjusted_survival import adjusted_survival
from renalflow.analyses.strata import union
from renalflow.analyses.times import Times
from renalflow.pipeline.job import Job, needed, run


def adjust_survival(job: Job) -> None:
    settings = needed(job.study.survival)
    times = Times(job.connection, "inputs.survival_times", job.source("inputs.survival_times"), settings.time_unit)
    strata = union(*settings.groupings, settings.adjust)
    adjusted, cells = adjusted_survival(times, settings, job.study.confidence)
    job.write("adjusted_survival_cells", cells, strata)
    job.write("adjusted_survival", adjusted, union(*settings.groupings))


if __name__ == "__main__":
    run(adjust_survival)
