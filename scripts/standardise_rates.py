"""Crude and standardised rates, their ratios and their trends."""

from renalflow.analyses.rates import groupings_of, rate_tables
from renalflow.analyses.strata import union
from renalflow.pipeline.job import Job, needed, run


def standardise_rates(job: Job) -> None:
    settings, counts = needed(job.study.rates), job.read("inputs.counts")
    tables = rate_tables(
        counts, job.read("inputs.population"), job.read("inputs.standard"), settings, job.study.confidence
    )
    strata = union(*groupings_of(counts, settings))
    for name, rows in tables.items():
        job.write(name, rows, union(strata, settings.adjust) if name == "rate_cells" else strata)


if __name__ == "__main__":
    run(standardise_rates)
