"""The half-life of grafts, observed or projected."""

from renalflow.analyses.strata import refuse_own_columns, union
from renalflow.analyses.survival.half_lives import half_lives
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times
from renalflow.problems import InputError


def estimate_half_lives(job: Job) -> None:
    settings, times = needed(job.study.survival), needed(open_times(job))
    if 1 not in settings.times:  # disclosure control guards the events of the first year through `survival`
        raise InputError(
            "half-lives are projected from the end of the first year. Add 1 to this list.", "survival.times"
        )
    strata = union(*settings.groupings)
    refuse_own_columns("half_lives", strata, "survival.by")
    job.write("half_lives", half_lives(times, job.read("survival_summary"), settings, job.study.confidence), strata)


if __name__ == "__main__":
    run(estimate_half_lives)
