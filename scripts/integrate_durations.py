"""Expected duration: the area under each group's curve, from the pooled model or from a fit of its own."""

from renalflow import sql
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import label_columns
from renalflow.analyses.survival.durations import estimate_durations, warn_of_doubts, warn_of_extrapolation
from renalflow.analyses.survival.pooled import Models
from renalflow.pipeline.job import Job, needed, run
from renalflow.rows import Rows


def integrate_durations(job: Job) -> None:
    summaries, fits, parameters, covariance = map(
        job.read, ("survival_summary", "survival_fits", "survival_parameters", "survival_covariance")
    )
    further = needed(job.study.survival).further_cohorts
    summaries = Rows(summaries.name, summaries.columns, [row for row in summaries if row["cohort"] not in further])
    strata, settings = label_columns(summaries.name, summaries.columns), job.study.duration
    # Only a curve that has nearly reached zero is used for its own area.
    group = ", ".join(map(sql.name, ["cohort", *strata]))
    low = f"QUALIFY min(survival) OVER (PARTITION BY {group}) <= {settings.nearly_zero!r}::DOUBLE ORDER BY time"
    curves = Rows.query("survival_curves", job.connection, f"FROM {job.source('survival_curves')} {low}")
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    models = Models(job.read, general)
    from_onset = not needed(job.study.survival).start_years
    rows, drawn = estimate_durations(
        summaries,
        curves,
        fits,
        parameters,
        covariance,
        strata,
        general,
        settings,
        models,
        job.study.confidence,
        from_onset,
    )
    warn_of_extrapolation(rows, strata, settings)
    warn_of_doubts(rows, strata)
    job.write("durations", rows, strata)
    job.write("duration_curves", drawn, strata)


if __name__ == "__main__":
    run(integrate_durations)
