"""Hidden cells are attacked with what is published, by methods that share no code with the control.

Each attack is also made on a release that hides only the small cells, where it must succeed.
"""

import itertools
import re

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import linprog

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog import tables as catalog
from renalflow.catalog.decisions.sensitivity import ANALYSED
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.publish.cache import Cache
from renalflow.publish.disclosure import control
from renalflow.rows import grouped
from renalflow.study.publishing import Publish
from tests.harness import Project
from tests.publishing.releases import LEAST, inside, is_exact, read, release, small, solved
from tests.survival.made_patients import patients


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    study = """
        simulation: {patients: 2000, seed: 3}
        period: {first_year: 1994, last_year: 1996, followed_to: 1996-12-31}
        inputs: {}
        rates: {by: [[year], [year, race], [age]], ages: [0, 20, 45, 65], adjust: [age], standard: 1995}
        death_rates: {by: [year, age, sex], ages: [0, 45, 65], model: null}
        survival: {by: [[], [age], [sex]], distributions: [exponential]}
    """
    return release(Project(tmp_path_factory.mktemp("registry")), study.replace("inputs: {}", ""))


def test_every_table_and_count_is_declared():
    tables = {name for name, table in TABLES.items() if not table.confidential}
    tables |= {f"inputs.{name}" for name, table in INPUTS.items() if not table.confidential}
    ruled = {rule.table for rule in (*catalog.COUNTS, *catalog.FOLLOWS)} - {declared.GRID}
    assert tables == ruled | {*catalog.MODELLED, *catalog.WITHOUT_COUNTS, *ANALYSED}
    counts = {
        (name, column.name)
        for name in tables & TABLES.keys() - set(catalog.MODELLED)
        for column in TABLES[name].columns
        if column.unit in declared.COUNT_UNITS and column.name not in declared.NOT_COUNTS
    }
    assert counts <= {(count.table, count.column) for count in catalog.COUNTS} | set(catalog.FOLLOWING_COUNTS)


def pinned(sums, values, hidden):
    """The hidden cells whose least and greatest possible values agree, given that none is 0."""
    known = {"A_eq": sums[~hidden], "b_eq": values[~hidden], "A_ub": -sums[hidden], "b_ub": -np.ones(hidden.sum())}
    ranges = ([linprog(side * cell, **known).fun for side in (1, -1)] for cell in sums[hidden])
    return sum(most is not None and -most - least < 0.5 for least, most in ranges)


def test_a_linear_programme_recovers_nothing_from_an_undeclared_table_with_all_its_margins(tmp_path):
    recovered = 0
    for seed in range(4):
        random = np.random.default_rng(seed)
        shape = (4, 3, 2) if seed % 2 else (6, 5)
        inner = np.floor(random.lognormal(3.6, 1.3, shape)).ravel()
        places = np.array(list(np.ndindex(shape)))
        keys = list(itertools.product(*([None, *range(size)] for size in shape)))
        sums = np.array(
            [[all(k in (None, at) for k, at in zip(key, place, strict=True)) for place in places] for key in keys],
            float,
        )
        values = sums @ inner
        connection = sql.connect()
        sql.create(
            connection, "given", [*"abc"[: len(shape)], "n"], [(*k, v) for k, v in zip(keys, values, strict=True)]
        )
        connection.execute("CREATE SCHEMA lineage; CREATE TABLE novel AS SELECT * REPLACE (n::DOUBLE AS n) FROM given")
        control(connection, Publish(), Cache(tmp_path, ""))
        shown = {tuple(row.values())[:-1] for row in read(connection, "novel") if row["n"] is not None}
        hidden = np.array([tuple(None if at is None else str(at) for at in key) not in shown for key in keys])
        primary = (values > 0) & (values < LEAST)
        assert (hidden >= primary).all()
        assert not hidden[0]
        assert hidden.mean() < 0.5
        assert pinned(sums, values, hidden) == 0
        recovered += pinned(sums, values, primary)
    assert recovered > 5


def test_no_small_count_is_left_and_no_figure_moves_by_its_error(registry):
    seen = 0
    for name in set(registry.tables) - {"survival_curves", "warnings"}:
        counts = {c.name for c in TABLES[name].columns if c.unit in declared.COUNT_UNITS} - set(declared.NOT_COUNTS)
        for true, shown in registry.pairs(name):
            for column in (column for column in counts if shown[column] is not None):
                assert not small(true[column]), (name, column)
                assert shown[column] in (true[column], 5 * round(true[column] / 5)), (name, column)
            for estimate in {"rate", "survival", "years"} & true.keys() if true.get("se") else ():
                if shown[estimate] is not None:
                    seen += 1
                    assert abs(shown[estimate] - true[estimate]) <= (1 if shown.get("note") else 0.0501) * true["se"], (
                        name
                    )
    assert seen > 300
    assert not re.search(r"\b([1-9]|10) (case|patient|row)|\(([1-9]|10)\)|\* (case|patient|row)\b(?!-)", registry.text)


def test_hidden_cells_are_listed_by_their_published_rows(registry):
    rows = {name: registry.shown(name) for name in {table for table, _, _ in registry.hidden}}
    assert len(registry.hidden) > 1000
    assert all(rows[table][at][column] is None for table, at, column in registry.hidden)
    assert all(
        ("rates", at, "cases") in registry.hidden for at, row in enumerate(rows["rates"]) if row["cases"] is None
    )


def test_no_combination_of_the_tables_of_deaths_gives_a_small_count(registry):
    keys = ("cohort", "year", "age", "sex", "death_cause")
    for cohort in ("all_esrd", "dialysis"):
        atoms = [row | {"n": row["deaths"]} for row in registry.true("deaths_by_cause") if row["cohort"] == cohort]
        cells = [
            (true["deaths"], shown["deaths"] is not None or shown.get("observed_rate") is not None, inside(true, *keys))
            for table in ("exposure", "death_rates", "deaths_by_cause")
            for true, shown in registry.pairs(table)
            if true["cohort"] == cohort
        ]
        for true, shown in registry.pairs("pooled_rates"):
            if true["cohort"] == cohort and true["event"].startswith("death"):
                holds = inside(true | {"death_cause": true["event"][7:] or None}, *keys)
                assert (shown["events"] is None) == (shown["rate"] is None) == (shown["upper"] is None)
                cells.append((true["events"], is_exact(true, shown, "events"), holds))
        ours, naive = solved(atoms, cells)
        assert ours == 0 < naive


def test_headline_figures_stay(registry):
    assert all(row["rate"] for row in registry.shown("rates") if row["grouped_by"] == "year")
    summaries, reported = (curves(registry.shown(table)) for table in ("survival_summary", "survival"))
    for whole in (("all_esrd", None, None), ("dialysis", None, None)):
        assert summaries[whole][0]["restricted_mean"]
        assert reported[whole][0]["survival"]


def curves(rows):
    return grouped(rows, ["cohort", "age", "sex"])


def test_no_step_of_a_curve_is_small_or_at_a_patients_own_time(registry):
    def exact(table):
        rows = (row for row in registry.shown(table) if row["survival"] is not None)
        return curves(row for row in rows if "rounded" not in (row["note"] or ""))

    true, reported, shown = curves(registry.true("survival_curves")), exact("survival"), exact("survival_curves")
    asked = {row["time"] for row in registry.true("survival")}

    def before(key, row):
        return [step for step in true[key] if step["time"] <= row["time"]]

    def steps(key, rows):
        return np.diff(sorted({0, *(sum(step["events"] for step in before(key, row)) for row in rows)}))

    for key, rows in true.items():
        assert not any(map(small, steps(key, shown.get(key, []) + reported.get(key, []))))
        assert not any(row["events"] for row in rows) or any(map(small, steps(key, rows)))
    for key, rows in shown.items():
        for row, so_far in zip(rows, np.cumsum([row["events"] for row in rows]), strict=True):
            last = before(key, row)[-1]
            assert row["survival"] == pytest.approx(last["survival"], abs=last["se"] / 20)
            assert so_far == sum(step["events"] for step in before(key, row))
    assert all((row["time"] * 64).is_integer() or row["time"] in asked for row in registry.shown("survival_curves"))
    whole = "all_esrd_from_day_1", None, None
    assert len(shown[whole]) >= sum(row["events"] for row in true[whole]) / (3 * LEAST) > 2


def test_differences_of_published_counts_are_not_small(registry):
    summaries = curves(registry.shown("survival_summary"))
    for key, rows in curves(registry.shown("survival")).items():
        (summary,) = summaries[key]
        for counts in ([summary["events"], *(row["events"] for row in rows)], [row["at_risk"] for row in rows]):
            known = sorted({0, summary["patients"], *counts} - {None})
            assert not any(map(small, np.diff(known)))
    for flow in ("cohort_flow", "payment_flow"):
        assert not any(map(small, -np.diff([row["remaining"] for row in registry.shown(flow) if row["remaining"]])))


BY_AGE = {"rates": {"by": [[], ["age"]], "adjust": ["age"], "standard": "who2000"}}


def by_age(*cases):
    return [
        {"age": f"{at * 10}-{at * 10 + 9}" if at < 8 else "80+", "cases": number, "population": 10_000 + 700 * at**2}
        for at, number in enumerate(cases)
    ]


def test_a_standardised_rate_and_its_error_do_not_give_back_a_cell(project):
    found = release(project, BY_AGE, counts=by_age(4, 0, 30, 45, 60, 80, 120, 150, 90))
    cells = [row for row in found.true("rate_cells") if row["grouped_by"] == ""]
    exact, total = next(pair for pair in found.pairs("rates") if pair[0]["age"] is None)
    assert total["cases"] == 579
    assert total["rate"]
    weights = np.array([row["weight"] / row["population"] * 1e6 for row in cells])
    cases = np.array([row["cases"] for row in cells])
    assert (weights @ cases, weights**2 @ cases) == pytest.approx((exact["rate"], exact["se"] ** 2))
    shown = {row["age"]: row["cases"] for row in found.shown("rates")}

    def recovers(published):
        known = np.vstack([np.ones(9), weights, weights**2, np.eye(9)[published]])
        return np.abs(null_space(known)[0]).max(initial=0) < 1e-9

    assert not recovers([shown[row["age"]] is not None for row in cells])
    assert recovers(~np.isin(cases, (4, 30, 45)))
    assert (shown["10-19"], shown["70-79"]) == (0, 150)


@pytest.mark.parametrize(
    ("least", "settings"),
    [(11, {}), (4, {"suppress_below": 0}), (4, {"suppress_below": 10, "national_one_way": "show"})],
)
def test_nothing_is_hidden_without_cause(project, least, settings):
    found = release(project, BY_AGE, settings, counts=by_age(least, 0, 30, 45, 60, 80, 120, 150, 90))
    assert {table for table, _, _ in found.hidden} <= {"data_quality"}
    for true, shown in found.pairs("rates"):
        assert shown["cases"] == true["cases"]
        assert shown["crude_rate"] == pytest.approx(
            true["crude_rate"], abs=(true["crude_upper"] - true["crude_lower"]) / 80
        )


def test_a_small_band_is_hidden_wherever_its_dalys_and_costs_go(project):
    study = {
        "economics": {"discount_rate": 0.03, "treatments": {"dialysis": {"disability_weight": 0.2}}},
        "frontier": {},
        "sensitivity": {"scenarios": {"dear": {"economics.discount_rate": 0.05}}},
    }
    lives = {"duration": 5, "life_at_onset": 40, "life_at_exit": 36}
    bands = {"0-19": 4, "20-39": 30, "40-59": 200, "60-79": 300}
    cohorts = [{"treatment": "dialysis", "age": age, "patients": n, **lives} for age, n in bands.items()]
    costs = [{"treatment": "dialysis", "when": "every_year", "amount": 100}]
    found = release(project, study, cohorts=cohorts, unit_costs=costs)
    figures = {"inputs.cohorts": "patients", "dalys": "averted", "costs": "total", "cost_effectiveness": "cost"}
    for table, column in (figures | {"frontier": "effect"}).items():
        assert {row["age"] for row in found.shown(table) if row[column] is not None} - {None} == {"40-59", "60-79"}, (
            table
        )
    # Life lost without treatment follows from the ages alone, so its mean would be a second sum of the patients.
    assert [row["without_treatment"] for row in found.shown("dalys") if row["age"] is None] == [None]
    varied = [pair for pair in found.pairs("sensitivity") if pair[0]["outcome"] == "cost_effectiveness.ratio"]
    assert varied
    assert all((shown["result"] is None) == (true["detail"] in ("0-19", "20-39")) for true, shown in varied)


def test_published_points_that_are_a_few_deaths_apart_are_hidden(project):
    alive = {1: 0.8, 2: 0.78, 3: 0.6, 4: 0.4}
    points = [{"time": time, "survival": share, "n": 200} for time, share in alive.items()]
    found = release(project, {"survival": {}}, survival_points=points)
    for table in ("inputs.survival_points", "survival", "survival_curves"):
        assert [row["survival"] for row in found.shown(table)] == [0.8, None, 0.6, 0.4]


def test_a_test_of_proportional_hazards_goes_with_a_level_of_few_events(project):
    rows = [row | {"unit": "south"} if at < 4 else row for at, row in enumerate(patients())]
    found = release(project, {"survival": {"time_unit": "years", "cox": "sex + unit"}}, survival_times=rows)
    assert all(row["statistic"] > 0 for row in found.true("cox_tests"))
    hidden = {true["term"]: (row["statistic"], row["p"]) == (None, None) for true, row in found.pairs("cox_tests")}
    assert hidden == {"sex": False, "unit": True, None: True}


def test_an_adjusted_rate_does_not_give_back_the_one_case_that_it_leaves_out(tmp_path):
    """With the study's own standard all cases weigh the same, so the crude rate less the adjusted is that case."""

    def published(unknown):
        counts = [{"age": f"{age}-{age + 9}", "cases": 4, "population": 10_000} for age in range(0, 90, 10)]
        counts[0]["cases"] -= unknown
        counts.append({"age": "unknown", "cases": unknown, "population": 0})
        study = {"rates": {"standard": "study", "per": 90_000}}
        ((true, shown),) = release(Project(tmp_path / str(unknown)), study, counts=counts).pairs("rates")
        assert (true["crude_rate"], true["rate"]) == pytest.approx((36, 36 - unknown))
        return shown["crude_rate"], shown["rate"]

    assert published(1) == published(2) == (36, 36)
