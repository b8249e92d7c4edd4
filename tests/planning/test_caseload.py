import numpy as np
import pytest
from numpy.linalg import inv, matrix_power

from tests.harness import Project

STAY = [0.7, 0.7, 0.8, 0.9, 0.9]
STOCK, SHARES = [50, 40, 30, 20, 10], [0.6, 0.2, 0.1, 0.1, 0]
OPEN = {"stay": STAY, "stock": STOCK, "recruitment": SHARES, "entrants": 100}
GRAFTS = {"stay": [0.6, 0.7], "transplant": [0.2, 0.1], "graft_failure": 0.1, "graft_death": 0.05}
GRAFTS |= {"entrants": 40, "stock": [30, 20], "recruitment": [0.75, 0.25]}
AGES = {
    "young": {"from_age": 0, "entrants": 100},
    "old": {"from_age": 60, "entrants": 50, "stock": [8], "stay": [0.25]},
}
SCENARIOS = {
    "constant": OPEN,
    "growing": OPEN | {"growth": 1.1},
    "listed": OPEN | {"entrants": [5, 50, 20]},
    "closed": {"stay": [0.5, 1], "entrants": 1},
    "grafts": GRAFTS,
    "short": GRAFTS | {"organs": 5},
    "policy": {
        "stay": [0.5],
        "ages": AGES,
        "age_limit": 60,
        "accepted": 0.8,
        "home_share": 0.25,
        "costs": {"centre": 10, "home": 2},
        "capacity": {"physicians": 13, "cost": 1150, "nurses": 99},
    },
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("caseload")).build(
        {"caseload": {"horizon_years": 90, "scenarios": SCENARIOS}}
    )


def patients(built, scenario, year):
    return np.array([row["patients"] for row in built.rows("caseload", scenario=scenario, year=year)])


@pytest.mark.parametrize("year", [0, 1, 2, 12])
def test_equations_1_to_4_agree(built, year):
    moves, eye, shares = np.diag(STAY[:-1], 1), np.eye(5), np.array(SHARES)
    moves[4, 4] = STAY[4]
    left = STOCK @ matrix_power(moves, year)
    for name, entrants in (
        ("constant", lambda t: 100),
        ("growing", lambda t: 100 * 1.1**t),
        ("listed", lambda t: [5, 50, 20][min(t, 3) - 1]),
    ):
        second = left + sum(entrants(year - h) * shares @ matrix_power(moves, h) for h in range(year))
        assert patients(built, name, year) == pytest.approx(second)
    for name, x in (("constant", 1), ("growing", 1.1)):
        closed = left + 100 * x * shares @ inv(x * eye - moves) @ (x**year * eye - matrix_power(moves, year))
        assert patients(built, name, year) == pytest.approx(closed)


@pytest.mark.parametrize("name", ["constant", "listed", "grafts", "short", "policy"])
def test_the_projection_settles_at_the_steady_state(built, name):
    steady = [row["patients"] for row in built.rows("steady_state", scenario=name)]
    assert patients(built, name, 90) == pytest.approx(steady, rel=1e-3)


@pytest.mark.parametrize(("name", "why"), [("growing", "grow"), ("closed", "no way out")])
def test_no_steady_state(built, name, why):
    assert {(row["patients"], why in row["note"]) for row in built.rows("steady_state", scenario=name)} == {
        (None, True)
    }


def test_those_without_an_organ_stay_on_dialysis(built):
    # 6 + 2 are due a transplant, and 5 have one.
    assert patients(built, "short", 1) == pytest.approx([30, 10 + 18 + 14 + 3, 5])
    assert built.one("caseload_totals", scenario="short", year=1)["sd"] is None
    assert built.one("caseload_constraints", scenario="short")["first_exceeded"] == 1


def test_a_policy_against_capacity(built):
    totals = [160 * (1 - 0.5**year) + 8 * 0.25**year for year in range(91)]  # 8, 82, 120.5, 140.1, 150.0
    assert [row["patients"] for row in built.rows("caseload", scenario="policy")] == pytest.approx(totals)
    rows = built.rows("caseload_constraints", scenario="policy")
    found = {row["resource"]: (row["first_exceeded"], row["binds_first"]) for row in rows}
    assert found == {"physicians": (3, True), "cost": (4, False), "nurses": (None, False)}
    years = sum(total / 1.03**year for year, total in enumerate(totals) if year)
    option = built.one("caseload_options")
    assert (option["cost"], option["effect"]) == pytest.approx((8 * years, years))


@pytest.mark.parametrize("variation", ["fixed", "poisson"])
def test_covariances_against_a_simulation(project, variation):
    built = project.build(
        {"caseload": {"horizon_years": 6, "entrant_variation": variation, "scenarios": {"a": GRAFTS}}}
    )
    random, runs = np.random.default_rng(1), 40000
    moves = [[0, 0.6, 0.2, 0.2], [0, 0.7, 0.1, 0.2], [0.1, 0, 0.85, 0.05]]
    people = np.tile([30, 20, 0], (runs, 1))
    for _ in range(6):
        people = sum(random.multinomial(people[:, state], moves[state])[:, :3] for state in range(3))
        people[:, :2] += random.multinomial(
            random.poisson(40, runs) if variation == "poisson" else [40] * runs, [0.75, 0.25]
        )
    ours = np.reshape([row["covariance"] for row in built.rows("caseload_covariances", year=6)], (3, 3))
    error = np.sqrt((np.outer(ours.diagonal(), ours.diagonal()) + ours**2) / runs)
    assert (np.abs(ours - np.cov(people.T)) < 4 * error).all()
    assert built.one("caseload_totals", year=6)["sd"] == pytest.approx(people.sum(axis=1).std(), rel=0.015)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"stay": [0.5, 1.2], "entrants": 1}, "state S2 add up to 1.2"),
        (GRAFTS | {"transplant": [0.5]}, "state S1 add up to 1.1"),
        (GRAFTS | {"graft_death": 0.95}, "state graft add up to 1.05"),
        (OPEN | {"recruitment": [0.5]}, "add up to 1"),
        (OPEN | {"age_limit": 60}, "from_age: 60"),
        ({"entrants": 1}, "give stay"),
    ],
)
def test_refusals(project, scenario, words):
    assert words in project.refusal({"caseload": {"scenarios": {"a": scenario}}})


def registry(last_years_entrants):
    """100 start each year. Half die in the next year, and the rest in the one after."""
    return [
        {
            "patient_id": f"{year}-{n}",
            "birth_date": "1940-01-01",
            "first_service_date": f"{year}-06-01",
            "death_date": f"{year + 1 + n % 2}-03-01",
        }
        for year in range(1988, 1997)
        for n in range(last_years_entrants if year == 1996 else 100)
    ]


def test_a_registry_gives_the_figures_and_their_error(project):
    caseload = {"horizon_years": 1, "states": 2, "discount_rate": 0, "costs": {"centre": 1}, "fit_years": 1}
    study = {"period": {"first_year": 1990, "last_year": 1996}, "caseload": caseload, "uncertainty": {"draws": 2000}}
    built = project.build(study, patients=registry(200))
    assert patients(built, "base", 0) == pytest.approx([200, 50])
    assert patients(built, "base", 1) == pytest.approx([200, 100])
    back = built.one("caseload_backtest", year=1996, treatment=None)
    assert (back["projected"], back["observed"]) == pytest.approx((150, 250))  # the doubling is not foreseen
    effects = [row["effect"] for row in built.rows("draws", analysis="caseload")]
    assert np.std(effects) == pytest.approx(np.sqrt(200 + 200**2 * 0.25 / 100), rel=0.06)
