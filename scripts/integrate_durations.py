"""Expected duration: the area under each group's chosen curve, corrected for ageing."""

from renalflow.analyses.durations import durations, warn_of_extrapolation
from renalflow.analyses.life_tables import LifeTables
from renalflow.analyses.strata import label_columns
from renalflow.pipeline.job import Job, run


def integrate_durations(job: Job) -> None:
    summaries, curves, fits, parameters = map(
        job.read, ("survival_summary", "survival_curves", "survival_fits", "survival_parameters")
    )
    strata = label_columns(summaries.name, summaries.columns)
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    rows = list(durations(summaries, curves, fits, parameters, strata, general, job.study.duration))
    warn_of_extrapolation(rows, strata, job.study.duration)
    job.write("durations", rows, strata)


if __name__ == "__main__":
    run(integrate_durations)
