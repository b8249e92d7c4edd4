"""Survival, directly adjusted to a standard mix of patients."""

from renalflow.analyses.strata import union
from renalflow.analyses.survival.adjusted_survival import adjusted_survival
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times


def adjust_survival(job: Job) -> None:
    settings = needed(job.study.survival)
    times = needed(open_times(job))
    strata = union(*settings.groupings, settings.adjust)
    adjusted, cells = adjusted_survival(times, settings, job.study.confidence)
    job.write("adjusted_survival_cells", cells, strata)
    job.write("adjusted_survival", adjusted, union(*settings.groupings))


if __name__ == "__main__":
    run(adjust_survival)
