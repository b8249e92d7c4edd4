"""Incidence, prevalence and modality."""

import math

from renalflow.analyses.banding import bands_in
from renalflow.analyses.strata import label_columns, union
from renalflow.names import column_name
from renalflow.registry.rules import Rules
from renalflow.registry.strata import Strata, traits_of
from renalflow.rows import Record, Rows
from renalflow.study.economics import Burden
from renalflow.study.planning.caseload import MOST_STATES, Caseload
from renalflow.study.rates import Rates
from renalflow.study.registry.histories import Counts

_FIVE_YEAR_AGES = range(0, 90, 5)


def _ages(population: Rows, rates: Rates | None) -> list[int]:
    """The population's own bands, so that any rate can be summed from the counts."""
    edges = {edge for band in bands_in(population.distinct("age")) for edge in band if edge < math.inf}
    return sorted(
        {*map(int, edges), *((rates and rates.ages) or ())} if edges or (rates and rates.ages) else _FIVE_YEAR_AGES
    )


def trace_moves(rules: Rules, settings: Caseload) -> None:
    """Make the views of the moves between treatments from one year's end to the next."""
    rules.set(age_bounds=list(map(str, settings.age_bounds)), most_states=MOST_STATES)
    rules.run("caseload")


def cells(
    rules: Rules, settings: Counts, rates: Rates | None, population: Rows, burden: Burden | None = None
) -> dict[str, Strata]:
    """Make the views of those counted. Return the strata of the tables counts and modality_counts."""
    rules.set(modality_after_days=settings.modality_after_days)
    rules.run("counts")
    sex = ["sex"] if burden and "sex" in traits_of(rules) else []
    named = union(["year", "age"], settings.by, rates.strata if rates else [], sex)
    divided = label_columns(population.name, population.columns) if population.records else []
    shared = [name for name in divided if name in traits_of(rules) and name not in map(column_name, named)]
    by = [name for name in (*named, *shared) if name != "measure"]
    setting = "counts.by" if settings.by or not rates else "rates"
    ages = sorted({*_ages(population, rates), *((*_FIVE_YEAR_AGES, *(burden.ages or ())) if burden else ())})
    besides_modality = [name for name in by if column_name(name) != "modality"]
    return {
        "counts": Strata(rules, by, ages, "counts", setting, own=["modality"]),
        "modality_counts": Strata(rules, besides_modality, ages, "modality_counts", setting),
    }


def count(
    rules: Rules, settings: Counts, rates: Rates | None, population: Rows, burden: Burden | None = None
) -> dict[str, tuple[str, list[str]]]:
    """The queries for the tables counts and modality_counts, each with its strata."""
    strata, period = cells(rules, settings, rates, population, burden), rules.period
    marks = f"year >= {period['preliminary_from']} AS preliminary"
    whole = f"year_end(year) <= DATE '{period['followed_to']}' AS whole_year"
    strata["counts"].merge("counted", ["measure"], {"n": "count(*)"}, "merged_counts")
    strata["modality_counts"].merge("modalities", ["measure", "modality"], {"n": "count(*)"}, "merged_modalities")
    counts = strata["counts"].query("merged_counts", f"measure, {marks}, {whole}", {"cases": "sum(n)"})
    modalities = strata["modality_counts"].query(
        "merged_modalities", f"measure, modality, {marks}", {"patients": "sum(n)"}
    )
    return {"counts": (counts, strata["counts"].by), "modality_counts": (modalities, strata["modality_counts"].by)}


def modality_totals(rules: Rules) -> str:
    """The query for that table, once `cells` has made the views."""
    tallies = "SELECT measure, year, modality, therapy, count(*) AS n FROM in_detail(modalities) GROUP BY ALL"
    with rules.joins_as_written():
        rules.connection.execute(f"CREATE TEMPORARY TABLE therapy_counts AS FROM {rules.tally(tallies, ['n'])}")
    return f"""
        SELECT measure, year, modality, therapy, sum(n) AS patients,
            year >= {rules.period["preliminary_from"]} AS preliminary
        FROM therapy_counts
        GROUP BY measure, year, ROLLUP (modality, therapy)
        HAVING therapy IS NULL OR EXISTS (FROM everybody_therapies)
    """


def summary(rules: Rules) -> str:
    """The query for patient_summary, once `cells` has made the views. Quartiles are exact.

    Nearly every patient has a number of days of their own, so to tally the rows would only take time and memory.
    """
    rows = rules.tally(
        "SELECT measure, year::SMALLINT AS year, quantity, modality, days::INTEGER AS days FROM summarised", []
    )
    with rules.joins_as_written():
        rules.connection.execute(f"CREATE TEMPORARY TABLE summary_days AS FROM {rows}")
    return rules.text("summary")


def reports(rules: Rules) -> list[Record]:
    """The rows of late_reports, once `cells` has made the views."""
    return rules.records(
        f"FROM {rules.tally('SELECT year, delay, count(*) AS patients FROM reports GROUP BY ALL', ['patients'])}"
    )
