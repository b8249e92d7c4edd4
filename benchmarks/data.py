"""The simulated data. Each part is made when first needed, and shared by the benchmarks."""

import re
import sys
from functools import cached_property
from itertools import combinations, product
from pathlib import Path

import numpy as np
import yaml

from benchmarks.processes import measure
from benchmarks.report import Timing
from renalflow import sql
from renalflow.project import StudyPaths, write_text
from renalflow.simulation.layout import FIRST_CLAIMS_YEAR, FIRST_YEAR, LAST_YEAR

SEED = 1
GROUPS = 96
UNITS = 10
RENALFLOW = (sys.executable, "-m", "renalflow")

_SIMPLE_RULES = {
    "period": {"first_year": FIRST_YEAR, "last_year": LAST_YEAR},
    "registry": {"entry_day": 1, "settled_days": 0},
    "events": {"excluded_causes": [], "censored_causes": []},
    "death_rates": {"by": ["year", "age", "sex", "race", "diabetes"], "nondiabetic_below": 0, "model": "none"},
}


class Data:
    def __init__(self, folder: Path, patients: int, threads: int) -> None:
        self.folder, self.patients, self.threads = folder, patients, threads
        self.contests: dict[tuple[object, ...], Timing | None] = {}

    def run_command(self, paths: StudyPaths) -> list[object]:
        return [*RENALFLOW, "run", paths.name, "-C", paths.project, "--cores", self.threads]

    def build(self, paths: StudyPaths, title: str) -> Timing:
        return measure(self.run_command(paths), self.threads, title)

    def simulate(self, name: str, patients: int, format: str = "csv", lines_per_claim: int = 1) -> StudyPaths:
        """The study of the first release's `renalflow simulate`. Claims in CSV have a file for each year."""
        from renalflow.cli.simulate import STUDY, study_file
        from renalflow.simulation.write import write_registry

        paths = StudyPaths(self.folder / name, STUDY)
        raw, study = paths.project / "raw" / STUDY, study_file(patients, SEED, "plain", format)
        study = re.sub(r"(?m)^(duration:|  by: .*daily_modality).*\n", "", study)
        write_registry(raw, patients, SEED, format=format, lines_per_claim=lines_per_claim)
        if format == "csv":
            _split_by_year(raw / "claims.csv")
            study = study.replace("claims.csv", "claims_*.csv")
        write_text(paths.study_file, study)
        return paths

    @cached_property
    def registry(self) -> StudyPaths:
        return self.simulate("registry", self.patients)

    @cached_property
    def first_build(self) -> Timing:
        return self.build(self.registry, "Whole build")

    @property
    def built(self) -> StudyPaths:
        _ = self.first_build
        return self.registry

    @cached_property
    def simple(self) -> StudyPaths:
        """The registry's patients alone, built under the rules that the peers can follow."""
        paths = StudyPaths(self.registry.project, "simple")
        inputs = {"inputs": {"patients": f"raw/{self.registry.name}/patients.csv"}}
        write_text(paths.study_file, yaml.safe_dump(inputs | _SIMPLE_RULES))
        measure([*self.run_command(paths), "--", "--until", "tabulate_exposure"], self.threads)
        return paths

    @cached_property
    def people(self) -> Path:
        """The histories from which that study tabulates its exposure. Each is at risk from `entry` until `exit`."""
        file, histories = self.folder / "people.csv", self.simple.intermediate / "build_histories"
        sql.connect().execute(
            f"""COPY (
                SELECT
                    greatest(first_service_date, DATE '{FIRST_YEAR}-01-01') - DATE '1970-01-01' AS entry,
                    end_date + 1 - DATE '1970-01-01' AS exit,
                    died::INTEGER AS died, year(birth_date - 1) + 1 AS origin, sex, race, diabetes
                FROM {sql.parquet(histories / "people.parquet")} AS people
                JOIN {sql.parquet(histories / "traits.parquet")} AS traits USING (patient_number)
                WHERE exit > entry ORDER BY patient_number
            ) TO {sql.text(file)}"""
        )
        return file

    @cached_property
    def times(self) -> Path:
        """Weibull times in whole days, censored within ten years; as CSV, and beside it as Parquet."""
        random, file = np.random.default_rng(SEED), self.folder / "times.csv"
        group = random.integers(GROUPS, size=self.patients)
        death = np.ceil((900 + 15 * group) * random.weibull(0.9, self.patients))
        end = random.integers(1, 3654, self.patients)
        connection = sql.connect()
        connection.register("drawn", {"g": group, "time": np.minimum(death, end), "event": death <= end})
        rows = "SELECT 'all' AS cohort, 'g' || g AS stratum, time::INTEGER AS time, event::INTEGER AS event FROM drawn"
        for path in (file, file.with_suffix(".parquet")):
            connection.execute(f"COPY ({rows}) TO {sql.text(path)}")
        return file

    @cached_property
    def cohort(self) -> Path:
        """Patients with an age, sex, year and unit, followed in whole days for up to ten years; as CSV and Parquet."""
        random, file = np.random.default_rng(SEED), self.folder / "cohort.csv"
        age, male, year, unit, end = (
            random.integers(*span, self.patients) for span in ((20, 85), (0, 2), (2000, 2015), (0, UNITS), (1, 3700))
        )
        death = np.ceil(
            2500 * np.exp(-0.03 * (age - 60) - 0.1 * male - 0.02 * unit) * random.weibull(0.9, self.patients)
        )
        connection = sql.connect()
        drawn = {"a": age, "male": male, "y": year, "u": unit, "time": np.minimum(death, end), "event": death <= end}
        connection.register("drawn", drawn)
        rows = (
            "SELECT 'dialysis_from_day_1' AS cohort, a::VARCHAR AS age, a::DOUBLE AS exact_age,"
            " if(male = 1, 'male', 'female') AS sex,"
            " y::INTEGER AS year, 'u' || u AS unit, time::INTEGER AS time, event::INTEGER AS event FROM drawn"
        )
        for path in (file, file.with_suffix(".parquet")):
            connection.execute(f"COPY ({rows}) TO {sql.text(path)}")
        return file

    @cached_property
    def life_table(self) -> Path:
        """Gompertz's rates, which fall by 1% a year."""
        lines = [
            f"{year},{sex},{age},{3e-5 * np.exp(0.092 * age + 0.4 * (sex == 'male') - 0.01 * (year - 2000))}"
            for year, sex, age in product(range(2000, 2026), ("female", "male"), range(110))
        ]
        write_text(file := self.folder / "life_table.csv", "\n".join(["year,sex,age_from,hazard", *lines]))
        return file

    @cached_property
    def cells(self) -> Path:
        """Three years of 248 subgroups, with the terms of USRDS 1998. No child is diabetic."""
        random, file = np.random.default_rng(SEED), self.folder / "cells.csv"
        subgroups = [each for each in product(range(16), range(2), range(4), range(2)) if each[0] or not each[3]]
        subgroup, year = np.divmod(np.arange(3 * len(subgroups)), 3)
        band, sex, race, diabetes = np.array(subgroups)[subgroup].T
        main = [[(band - 8) / 4], [sex], [race == level for level in (1, 2, 3)], [diabetes]]
        pairs = [one * other for first, second in combinations(main, 2) for one, other in product(first, second)]
        design = np.column_stack(
            [np.ones(len(year)), *(x for term in main for x in term), *pairs, year == 1, year == 2]
        )
        log_rate = -1.8 + 0.6 * design[:, 1] + design[:, 2:] @ random.normal(0, 0.1, design.shape[1] - 2)
        years = random.lognormal(5.5, 1, len(subgroups))[subgroup]
        deaths = random.poisson(years * np.exp(log_rate + random.normal(0, 0.15, len(subgroups))[subgroup]))
        header = ",".join(["deaths", "years", "subgroup", *(f"x{at}" for at in range(design.shape[1]))])
        np.savetxt(file, np.column_stack([deaths, years, subgroup, design]), "%.17g", ",", header=header, comments="")
        return file

    def draws(self, count: int) -> Path:
        """Matrices by strategy and draw, and a cost and an effect by draw and state. The last state is death."""
        random, file = np.random.default_rng(SEED), self.folder / "draws.npz"
        weights = np.array(
            [[80, 10, 0, 0, 2], [5, 70, 12, 0, 5], [0, 0, 70, 10, 15], [0, 0, 6, 85, 4], [0, 0, 0, 0, 1]]
        )
        matrices = random.gamma([weights, weights + 20 * np.eye(5)], size=(count, 2, 5, 5)).swapaxes(0, 1)
        matrices = np.ascontiguousarray(matrices / matrices.sum(axis=-1, keepdims=True))
        means = np.array([[1000, 0.9], [5000, 0.8], [60_000, 0.6], [15_000, 0.8], [0, 0]])
        rewards = means * random.gamma(100, 0.01, (count, 5, 2))
        np.savez(file, matrices=matrices, rewards=rewards, cycles=60, discount_rate=0.03)
        return file

    def parameters(self, count: int) -> Path:
        random, file = np.random.default_rng(SEED), self.folder / "parameters.npz"
        means = {"onset": 0.14, "scale": 0.02, "shape": 0.6, "ratio": 3, "cost_sick": 4000}
        np.savez(file, **{name: mean * random.gamma(400, 1 / 400, count) for name, mean in means.items()})
        return file


def _split_by_year(claims: Path) -> None:
    """Rows dated outside the claims' years go to the nearest."""
    year = f"least(greatest(left(service_date, 4), '{FIRST_CLAIMS_YEAR}'), '{LAST_YEAR}')"
    with sql.connect() as connection:
        for each in range(FIRST_CLAIMS_YEAR, LAST_YEAR + 1):
            rows = f"FROM read_csv({sql.file(claims)}, all_varchar = true) WHERE {year} = '{each}'"
            connection.execute(f"COPY ({rows}) TO {sql.text(claims.with_stem(f'claims_{each}'))}")
    claims.unlink()
