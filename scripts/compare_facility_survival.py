"""Each facility's adjusted survival, with the limits of a funnel plot."""

from renalflow.analyses.strata import refuse_own_columns
from renalflow.analyses.survival.facility_survival import facility_survival
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times
from renalflow.problems import InputError


def compare_facility_survival(job: Job) -> None:
    settings, times = needed(job.study.survival), needed(open_times(job))
    funnel = needed(settings.funnel)
    if funnel.time not in settings.times:  # disclosure control guards the events up to it through `survival`
        raise InputError(f"the funnel's time, {funnel.time:g}, must be among these. Add it.", "survival.times")
    refuse_own_columns("facility_survival", [funnel.by], "survival.funnel.by")
    rows = facility_survival(times, funnel, settings.start_years, job.study.confidence)
    job.write("facility_survival", rows, [funnel.by])


if __name__ == "__main__":
    run(compare_facility_survival)
