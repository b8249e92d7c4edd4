"""Parametric survival curves: by maximum likelihood from times, and Weibull from published points."""

from renalflow.analyses.survival.survival_data import gather
from renalflow.analyses.survival.survival_fits import fit_points, fit_tables, fit_times, regression_data
from renalflow.analyses.survival.time_rounding import rounding_of
from renalflow.catalog.tables import tables_of
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times
from renalflow.problems import InputError, caution


def fit_survival(job: Job) -> None:
    settings = needed(job.study.survival)
    data = gather(open_times(job), job.read("inputs.survival_points"), settings)
    rounding = rounding_of(data.times, settings)

    attempts = []
    for group in data.groups:
        attempts += fit_times(group.labels, group.sample, settings, rounding=rounding)
    attempts += [attempt for curve in data.published for attempt in fit_points(curve, settings)]
    if data.published and set(settings.distributions) - {"weibull"}:
        caution("Only the Weibull distribution is fitted to published points.")
    if settings.covariates:
        if data.times is None:
            raise InputError("covariates need the input table survival_times.", "survival.covariates")
        for labels, sample, design, remark in regression_data(data.times, settings.covariates, "survival.covariates"):
            attempts += fit_times(labels, sample, settings, design, remark, rounding)

    tables = fit_tables(attempts, settings.times, job.study.confidence)
    for name in tables_of("fit_survival"):
        job.write(name, tables[name], data.strata)


if __name__ == "__main__":
    run(fit_survival)
