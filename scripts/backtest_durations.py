"""The later follow-up, as the method of the durations predicts it from the earlier."""

from dataclasses import replace

from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import label_columns
from renalflow.analyses.survival.duration_backtest import backtest, cuts, warn_of_misses
from renalflow.analyses.survival.pooled import POOLED, fit_models, linked
from renalflow.analyses.survival.split_follow_up import model_strata, split
from renalflow.analyses.survival.survival_data import gather
from renalflow.analyses.survival.time_rounding import declared_rounding
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_lifetimes
from renalflow.rows import Record, Rows, key_of


def backtest_durations(job: Job) -> None:
    settings, times, durations = needed(job.study.survival), needed(open_lifetimes(job)), job.read("durations")
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    groups = gather(times, Rows("inputs.survival_points", [], []), settings).groups
    pooled = durations.where(basis=POOLED).distinct("cohort")
    if rounding := declared_rounding(times, settings):  # curves of their own are refitted to exact times only
        groups = [replace(g, sample=rounding.actuarial(g.sample)) for g in groups if g.labels["cohort"] in pooled]
    cut = cuts(groups)
    follow_ups = split(times, model_strata(times, settings), settings) if pooled else ()
    earlier = (each.until(cut[each.cohort]) for each in follow_ups if each.cohort in cut and each.cohort in pooled)
    models = linked(fit_models(earlier, general))

    strata = label_columns(durations.name, durations.columns)
    of_group = {key_of(row, ["cohort", *strata]): row for row in durations}
    rows: list[Record] = []
    for group in (group for group in groups if group.labels["cohort"] in cut):
        duration = of_group[key_of(group.labels, ["cohort", *strata])]
        rows += backtest(group, duration, cut[duration["cohort"]], models, general, job.study.confidence)
    warn_of_misses(rows, strata)
    job.write("duration_backtest", rows, strata)


if __name__ == "__main__":
    run(backtest_durations)
