"""Kaplan-Meier curves or published points, and tests between them."""

from renalflow.analyses.strata import union
from renalflow.analyses.survival.curves import from_points, from_times
from renalflow.analyses.survival.late_entry import warn_of_few_at_risk
from renalflow.analyses.survival.survival_data import gather
from renalflow.analyses.survival.survival_tests import differences, log_rank_tests
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times
from renalflow.problems import InputError


def estimate_survival(job: Job) -> None:
    settings, confidence = needed(job.study.survival), job.study.confidence
    data = gather(open_times(job), job.read("inputs.survival_points"), settings)

    if data.times:
        data.times.warn_of_changes(union(*settings.groupings), "survival.by")
    supplied = job.has("inputs.survival_times")
    if settings.start_years and not supplied:
        raise InputError(
            "this is for the input table survival_times. For patient rows, set survival.entry_day.",
            "survival.start_years",
        )
    if settings.cohorts and not job.has("follow_up"):
        raise InputError(
            "these are made from patient rows, and this study's survival is not. Remove the key.", "survival.cohorts"
        )
    groupings = [(by, [group.after(settings.start_years) for group in groups]) for by, groups in data.groupings]
    everyone = [group for _, groups in groupings for group in groups]
    warn_of_few_at_risk(everyone, supplied)

    curves = [from_times(group, settings, confidence) for group in everyone]
    curves += [from_points(curve, confidence) for curve in data.published]
    if not curves:
        raise InputError("nobody starts a survival cohort in these years. Widen them, or remove `survival`.", "period")
    tables = {name: [row for curve in curves for row in curve[name]] for name in curves[0]}
    tables["log_rank"] = [row for by, groups in groupings for row in log_rank_tests(groups, by)]
    tables["survival_differences"] = list(differences(tables["survival"], tables["survival_summary"], data.strata))
    for name, rows in tables.items():
        job.write(name, rows, data.strata)


if __name__ == "__main__":
    run(estimate_survival)
