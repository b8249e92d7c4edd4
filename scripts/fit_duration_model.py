"""Each cohort's pooled model of the hazard in excess of the life table's."""

from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.survival.pooled import covariance_rows, fit_models, term_rows, warn_if_healthier
from renalflow.analyses.survival.split_follow_up import model_strata, split, with_ages
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_lifetimes
from renalflow.problems import InputError


def fit_duration_model(job: Job) -> None:
    settings, times = needed(job.study.survival), needed(open_lifetimes(job))
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    if job.study.duration.model == "pooled" and not general:
        raise InputError("the pooled model needs the input table life_table. Add it, or set curves.", "duration.model")
    strata = model_strata(times, settings)
    follow_ups = list(split(times, strata, settings)) if with_ages(times, job.study.duration) else []
    models = list(fit_models(follow_ups, general)) if general else []
    if general and job.study.duration.model != "curves":
        for follow_up in follow_ups:
            warn_if_healthier(follow_up, general)

    job.write("duration_patients", (row for each in follow_ups for row in each.records(list(strata))), strata)
    job.write("duration_terms", (row for model in models for row in term_rows(model)))
    job.write("duration_covariance", (row for model in models for row in covariance_rows(model)))


if __name__ == "__main__":
    run(fit_duration_model)
