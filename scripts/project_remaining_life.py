"""Expected remaining lifetime from the death rates, beside the general population's."""

from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.rates.remaining_life import remaining_life
from renalflow.analyses.strata import label_columns, union, with_strata
from renalflow.pipeline.job import Job, needed, run
from renalflow.problems import InputError


def project_remaining_life(job: Job) -> None:
    settings, rates = needed(job.study.remaining_life), job.read("death_rates")
    if "age" not in rates.columns:
        raise InputError("this needs death rates by age. Add age to death_rates.by.", "remaining_life")
    asked = settings.by or [label_columns(rates.name, rates.columns)]
    groupings = list({frozenset(by) - {"age"}: [name for name in by if name != "age"] for by in asked}.values())
    rates, errors = (
        with_strata(rows, union(*groupings), "remaining_life.by") for rows in (rates, job.read("death_rate_errors"))
    )
    cells = label_columns(rates.name, rates.columns)
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    rows = [
        row
        for by in groupings
        for row in remaining_life(rates, errors, cells, by, general, settings, job.study.confidence)
    ]
    job.write("remaining_life", rows, union(*groupings))


if __name__ == "__main__":
    run(project_remaining_life)
