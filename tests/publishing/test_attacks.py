"""Searches and subtractions on what simulated registries of three sizes publish by default.

Each attack is also made on the exact figures with only the small cells hidden, where it must succeed.
"""

from itertools import compress

import numpy as np
import pytest

from renalflow.rows import grouped
from tests.harness import Project, slow
from tests.publishing.releases import LEAST, found_by_search, half_digit, inside, is_exact, release, small, solved

pytestmark = slow

STUDY = """
    simulation: {{patients: {}, seed: 1}}
    period: {{first_year: 1987, last_year: 1996, followed_to: 1996-12-31}}
    rates:
      by: [[year], [year, sex], [year, race], [year, region], [age]]
      adjust: [age, sex, race]
      standard: 1995
      measures: [incidence, point_prevalence]
    death_rates: {{by: [year, age, sex, race, diabetes]}}
    survival: {{by: [[], [year], [age], [sex], [primary_disease]], distributions: [weibull]}}
    duration: {{model: curves}}
"""
STRATA = ("year", "age", "sex", "race", "region")


@pytest.fixture(scope="module", params=[500, 3000, 50_000])
def found(request, tmp_path_factory):
    made = release(Project(tmp_path_factory.mktemp("attacked")), STUDY.format(request.param))
    made.size = request.param
    return made


def within(value, half):
    return (0, np.inf) if value is None else (max(value - half, 0), value + half)


def test_no_search_among_whole_numbers_finds_the_cells_of_a_rate(found):
    cells = grouped(
        ({"true": true, "shown": shown, **true} for true, shown in found.pairs("rate_cells")), ["measure", "grouped_by"]
    )
    ours = naive = searched = 0
    for true, shown in found.pairs("rates"):
        own = [
            cell
            for cell in cells[true["measure"], true["grouped_by"]]
            if inside(true, *STRATA)(cell) and (cell["cases"] or (cell["weight"] and cell["population"]))
        ]
        cases = np.array([cell["cases"] for cell in own])
        if shown["rate"] is None or not true["rate"] or not any(map(small, cases)):
            continue
        weights = np.array([cell["weight"] / cell["population"] if cell["weight"] else 0 for cell in own]) * 1e6
        assert weights @ cases == pytest.approx(true["rate"])
        if "scaled up" in (shown["note"] or ""):  # the reader is even told by how much
            scale = cases.sum() / cases[weights > 0].sum()
            assert shown["rate"] == pytest.approx(true["rate"] * scale, abs=0.7 * true["se"])
            own = list(compress(own, weights > 0))
            cases, weights = cases[weights > 0], weights[weights > 0] * scale
        total = (cases.sum(), cases.sum())
        if is_exact(true, shown, "cases"):
            searched += 1
            unknown = np.array([cell["shown"]["cases"] is None for cell in own])
            errors = [shown[name] for name in ("se", "lower", "upper") if shown[name] is not None]
            rate, se = (
                within(shown["rate"], half_digit(shown["rate"], *errors[1:])),
                within(shown["se"], half_digit(*errors or [1])),
            )
            ours += found_by_search(cases, unknown, weights, total, rate, se)
        if (
            not naive
            and (few := (cases > 0) & (cases < LEAST)).sum() <= 12
            and "scaled up" not in (shown["note"] or "")
        ):
            naive += found_by_search(
                cases, few, weights, total, *(within(true[name], 1e-7 * true[name]) for name in ("rate", "se"))
            )
    assert searched > 10
    assert ours == 0 < naive


NESTED = [
    *((cohort, f"{cohort}_from_day_1") for cohort in ("all_esrd", "dialysis")),
    *((f"dialysis{day}", f"all_esrd{day}") for day in ("", "_from_day_1")),
    *((f"{donor}_donor", f"{donor}_donor_graft") for donor in ("living", "deceased")),
]


def test_no_cohort_less_one_within_it_is_a_small_count(found):
    """Nor by way of other rows: a group's count is also its cohort's total less the other groups'."""
    strata = ("year", "age", "sex", "primary_disease")
    rows = found.pairs("survival_summary")
    ours = naive = 0
    for column in ("patients", "events"):
        true = {(row["cohort"], *map(row.get, strata)): row[column] for row, _ in rows}
        known = {(row["cohort"], *map(row.get, strata)) for row, shown in rows if is_exact(row, shown, column)}
        for cohort in {key[0] for key in true}:
            for at in range(1, 5):
                line = {key for key in true if key[0] == cohort and key[at] is not None} | {(cohort, *[None] * 4)}
                known |= line if len(line - known) == 1 else set()
        assert not any(small(true[key]) for key in known)
        for part, whole in NESTED:
            for key in (key for key in true if key[0] == part):
                if small(true[other := (whole, *key[1:])] - true[key]):
                    ours += {key, other} <= known
                    naive += true[key] >= LEAST
    assert ours == 0 < naive


def test_no_sums_of_new_patients_give_a_small_count(found):
    """The national count leaves out those whose region has no population, and the cohort from day 1 does not."""
    regions = {row["region"] for row in found.true("rate_cells") if row["population"]}
    atoms = [row | {"n": row["cases"]} for row in found.true("counts") if row["measure"] == "incidence"]
    bands = {row["age"] for row in atoms}
    cells = [
        (
            true["cases"],
            is_exact(true, shown, "cases"),
            lambda atom, true=true: (
                inside(true, *STRATA)(atom) and (atom["region"] in regions or not true["population"])
            ),
        )
        for table in ("rates", "wider_rates")
        for true, shown in found.pairs(table)
        if true["measure"] == "incidence" and true["age"] in {None, *bands}
    ]
    cells += [
        (true["patients"], is_exact(true, shown, "patients"), inside(true, "year"))
        for true, shown in found.pairs("modality_totals")
        if true["measure"] == "day_1" and true["modality"] is None and true["therapy"] is None
    ]
    for (year,), own in grouped((atom for atom in atoms if atom["region"] not in regions), ["year"]).items():
        cells.append(
            (
                sum(atom["n"] for atom in own),
                False,
                lambda atom, year=year: atom["year"] == year and atom["region"] not in regions,
            )
        )
    ours, naive = solved(atoms, cells)
    assert ours == 0
    assert naive or found.size == 50_000


def test_no_row_is_there_only_for_a_few_patients(found):
    for table, count in {"deaths_by_cause": "deaths", "counts": "cases", "modality_counts": "patients"}.items():
        assert any(small(row[count]) for row in found.true(table))
        assert all(row[count] >= LEAST for row in found.shown(table))
    assert not any(shown["cohort"] for true, shown in found.pairs("survival_summary") if small(true["patients"]))
    assert not any(shown["cohort"] for true, shown in found.pairs("exposure") if true["person_years"] <= LEAST - 1)


def test_none_and_few_deaths_look_alike_beside_a_smoothed_rate(found):
    def looks(row):
        return tuple(name for name, value in row.items() if value is None and name != "age_to"), row["note"]

    rows = [(true["deaths"], shown) for true, shown in found.pairs("death_rates") if shown["rate"] is not None]
    none, few = ({looks(shown) for deaths, shown in rows if test(deaths)} for test in (lambda n: n == 0, small))
    assert none == few != set()


def test_every_national_headline_is_shown(found):
    yearly = [(true, shown) for true, shown in found.pairs("rates") if true["grouped_by"] == "year"]
    assert len(yearly) == 20
    for true, shown in yearly:
        assert shown["cases"] == pytest.approx(true["cases"], abs=2)
        assert shown["rate"] == pytest.approx(true["rate"], abs=0.7 * true["se"])
    for true, shown in found.pairs("survival"):
        whole = not any(true[name] for name in ("year", "age", "sex", "primary_disease"))
        if whole and min(true["events"], true["at_risk"]) >= LEAST:
            assert shown["survival"] == pytest.approx(true["survival"], abs=0.8 * true["se"])
