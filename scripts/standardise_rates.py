"""Crude and standardised rates, their ratios and their trends."""

from renalflow.analyses.rates.case_rates import check_sums, groupings_of, rate_tables
from renalflow.analyses.rates.plausibility import population_totals, warn_of_strange_rates
from renalflow.analyses.rates.registry_rates import registry_rate_tables
from renalflow.analyses.strata import union
from renalflow.catalog.tables import tables_of
from renalflow.pipeline.job import Job, needed, run


def standardise_rates(job: Job) -> None:
    settings, counts = needed(job.study.rates), job.read(job.either("inputs.counts"))
    population, standard = job.read("inputs.population"), job.read("inputs.standard")
    check_sums(counts, population, standard, settings, job.study.disjoint)
    estimate = registry_rate_tables if job.has("counts") else rate_tables
    tables = estimate(counts, population, standard, settings, job.study.confidence)
    tables["population_totals"] = tables["population_totals"] or population_totals(population)
    warn_of_strange_rates(tables["rates"])
    strata = union(*groupings_of(counts, settings))
    for name in tables_of("standardise_rates"):
        job.write(name, tables[name], union(strata, settings.adjust) if name == "rate_cells" else strata)


if __name__ == "__main__":
    run(standardise_rates)
