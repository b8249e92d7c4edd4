"""The USRDS preset, on invented files with the published columns and codes."""

import re
from collections import Counter
from datetime import date
from operator import itemgetter

import pandas as pd
import pyreadstat
import pytest
import yaml
from python_calamine import CalamineWorkbook

from renalflow import sql
from renalflow.cli.simulate import simulate_project
from renalflow.intake import bulk
from renalflow.problems import InputError
from renalflow.project import PACKAGE
from renalflow.registry.labels import SECONDARY
from renalflow.study.document import parse_document
from renalflow.study.inputs import Layout
from renalflow.study.load import load_study
from renalflow.study.presets import Preset
from tests.harness import Project, reference_file, slow

PATIENTS = "USRDS_ID,BORN,FIRST_SE,DIED,CDEATH,SEX,RACE,RACEETH,DISGRPC,STATE\n"
CENSUS = "YEAR,AGE,SEX,RACEETH,JUL1,DEC31\n"


def patient(number, died="", cause="", race=1, ethnic=1, born="01SEP1946"):
    return f"{number},{born},01JAN1990,{died},{cause},1,{race},{ethnic},1,06\n"


@pytest.fixture
def usrds(project, read):
    """Reads one file with the settings that the preset gives it."""

    def usrds(content, table, max_rejected=0.0, **own):
        project.set_up({"inputs": {table: {"path": "raw/t.csv", "preset": "usrds", **own}}})
        settings = load_study(project.paths).inputs[table][0].model_dump(exclude={"path"}, exclude_unset=True)
        return read(content, table, max_rejected, **settings)

    return usrds


def test_causes_races_and_unknown_codes(usrds):
    causes = {"59": "aids", "91": "accident", "20": "accident", "93": "overdose", "59.0": "aids", "2": "cardiac"}
    causes |= {"90": "other", "92": "other", "94": "other", "777": "777"}
    rows = [patient(n, "01JAN1995", code, race=3, ethnic=3) for n, code in enumerate([*causes, "777"])]
    found = usrds(PATIENTS + "".join(rows), "patients")
    assert found.values("death_cause") == [*causes.values(), "777"]
    assert set(found.values("race", "race_ethnicity")) == {("native_american", "hispanic")}
    assert 'CDEATH: unknown codes, read as they stand: "777" (2 rows).' in found.warnings


def test_the_study_overrides_the_preset_and_codes_follow_their_column(usrds):
    own = {"columns": {"race": "RACEETH"}, "values": {"death_cause": {"92": "suicide"}}}
    found = usrds(PATIENTS + patient(1, "01JAN1995", "92", race=3, ethnic=3), "patients", **own)
    assert found.values("race", "death_cause", "sex") == [("hispanic", "suicide", "male")]
    assert not found.warnings


def test_dates_in_every_spelling(usrds, tmp_path):
    born = date(1946, 9, 1)
    spellings = ["01SEP1946", "1946-09-01", (born - date(1960, 1, 1)).days]
    text = PATIENTS + "".join(patient(n, ".", born=spelling) for n, spelling in enumerate(spellings))
    assert usrds(text, "patients").values("birth_date", "death_date") == [(born, None)] * 3
    frame = pd.DataFrame({"USRDS_ID": [7.0], "BORN": [born], "FIRST_SE": [date(1990, 1, 1)], "DIED": [12784.0]})
    pyreadstat.write_xport(frame, tmp_path / "patients.xpt")
    found = usrds((tmp_path / "patients.xpt").read_bytes(), "patients")
    assert found.values("patient_id", "birth_date", "death_date") == [("7", born, date(1995, 1, 1))]
    assert "is read without CDEATH (death_cause)" in found.warnings


def test_a_streamed_history_counts_every_unknown_code(usrds, monkeypatch, tmp_path):
    monkeypatch.setattr(bulk, "FIRST_ROWS", 4)
    rows = "SELECT 1 AS USRDS_ID, '01JAN1990' AS BEGDATE, unnest(split('15TQ2357N9AXZBDQQ', '')) AS RXGROUP"
    with sql.connect() as connection:
        connection.execute(f"COPY ({rows}) TO {sql.text(tmp_path / 'rxhist.parquet')}")
    found = usrds((tmp_path / "rxhist.parquet").read_bytes(), "treatments", 0.5)
    dialysis = {"hemodialysis": 4, "peritoneal": 4, "other_dialysis": 1}
    assert Counter(found.values("modality")) == dialysis | {"transplant": 1, "lost": 1, "recovered": 1}
    assert (found.intake.rows_filtered, found.intake.rows_rejected) == (2, 3)
    assert any(name.endswith("bulk.parquet") for name in found.intake.files)
    assert '"Q" (3 rows)' in found.warnings


def census(ages, groups="1234"):
    rows = (
        f"2000,{age},1,{group},{10 * (len(ages) - 1) if age == '90' else 10},1\n" for age in ages for group in groups
    )
    return CENSUS + "".join(rows)


@pytest.mark.parametrize(
    ("codes", "bands", "scheme"),
    [("04 09 14", "0-4 5-9 10-14", "last_age"), ("0 5 10 14", "0-4 5-9 10-13 14-17", "first_age")],
)
def test_census_age_schemes_and_the_code_for_all_ages(usrds, codes, bands, scheme):
    found = usrds(census([*codes.split(), "85", "90"]), "population")
    assert list(dict.fromkeys(found.values("age"))) == [*bands.split(), "85+"]
    assert set(found.values("population")) == {10}
    assert found.intake.rows_totals == 4
    assert f"read by the scheme {scheme}" in found.warnings
    assert set(found.values("race_ethnicity")) == {"white", "black", "hispanic", "all_other_races"}


def test_census_ages_that_leave_doubt_are_refused(usrds):
    with pytest.raises(InputError, match=r"AGE: its codes fit several schemes.*scheme: \{AGE: last_age\}"):
        usrds(census(["14", "85"]), "population")
    with pytest.raises(InputError, match="AGE: its codes fit no one scheme"):
        usrds(census(["04", "05"]), "population")
    found = usrds(census(["14", "85"], "1"), "population", scheme={"AGE": "first_age"})
    assert found.values("age") == ["14-17", "85+"]


def test_payers_under_which_claims_are_incomplete(usrds):
    codes = ["MPAB", "MPO", "WAIT", "OTH", "MSP-EGHP", "MSP-nonEGHP", "HMO"]
    found = usrds("USRDS_ID,BEGDATE,ENDDATE,PAYER\n" + "".join(f"1,10958,.,{code}\n" for code in codes), "payers")
    assert [bool(re.search(SECONDARY.usual, label)) for label in found.values("payer")] == [False] * 4 + [True] * 3


def test_revenue_lines_without_their_code_are_refused(usrds):
    with pytest.raises(InputError, match='no column "CODE"'):
        usrds("USRDS_ID,CLM_FROM,TYPE_OF_BILL,REVPMT\n1,01JAN1995,72,10\n", "claims")


def test_a_folder_with_deaths_that_outlast_the_claims(project):
    project.write("raw/saf/core/PATIENTS.CSV", PATIENTS + patient(1) + patient(2, "30JUN1996") + patient(3))
    deaths = "USRDS_ID,DOD,CAUSEPRIM,STATE\n2,01DEC1996,23,CA\n3,31MAR1996,52,CA\n4,31MAR1996,52,CA\n"
    project.write("raw/saf/core/death.csv", deaths)
    lines = (("0821", 600), ("0636", 400), ("0001", 1000))
    claims = [
        {"USRDS_ID": n, "CLM_FROM": f"1995-{month:02}-01", "TYPE_OF_BILL": 72, "CODE": code, "REVPMT": paid}
        for n in (1, 2, 3)
        for month in range(1, 13)
        for code, paid in lines
    ]
    project.write("raw/saf/op_det_1995.csv", claims)
    project.write("raw/saf/ip_clm_1996q1.csv", "USRDS_ID,CLM_FROM,TYPE_OF_BILL,CLM_AMT\n1,1996-02-01,11,9000\n")
    project.write("raw/saf/payhist.csv", "USRDS_ID,BEGDATE,ENDDATE,PAYER\n1,01JAN1990,.,MPAB\n")
    built = project.build(
        """
        preset: usrds
        folder: raw/saf
        max_rejected: 0.2
        period: {first_year: 1995, last_year: 1996}
        death_rates: {by: [year], model: none}
        payments: {by: [[]]}
        """
    )
    # PATIENTS has the last word on patient 2; only DEATH knows of patient 3's.
    exposure = built.one("exposure", cohort="all_esrd", year=1996)
    assert (exposure["deaths"], exposure["days"]) == (2, 366 + 182 + 91)
    assert built.one("data_quality", input="patients")["rows_rejected"] == 1
    assert built.one("data_quality", input="claims")["rows_filtered"] == 36
    # Each is at risk from 31 January to the claims' end, with eleven months' claims.
    paid = built.one("payments", cohort="all_esrd", type=None)
    assert (paid["days"], paid["amount"]) == (3 * 335, 3 * 11 * 1000)


@pytest.mark.parametrize("own", ["", "inputs: {patients: {columns: {region: STATE}}}"])
@slow
def test_residents_of_the_territories_are_counted_but_are_in_no_national_rate(project, own):
    states = ["06"] * 7 + ["", "72", "66"]
    rows = (f"{at},01SEP1946,01JUN2000,,,1,1,1,1,{state}\n" for at, state in enumerate(states))
    project.write("raw/patients.csv", PATIENTS + "".join(rows))
    project.write("raw/cpus4re.csv", census([f"{age:02}" for age in (*range(4, 85, 5), 85)]))
    built = project.build(
        f"""
        preset: usrds
        folder: raw
        period: {{first_year: 2000, last_year: 2000}}
        rates: {{by: [[year]], measures: [incidence], adjust: [], per: 720}}
        death_rates: {{by: [year], model: none}}
        {own}
        """
    )
    assert sum(row["cases"] for row in built.rows("counts", measure="incidence")) == 10
    rate = built.one("rates")
    assert (rate["cases"], rate["population"], rate["crude_rate"]) == (8, 720, pytest.approx(8))
    assert "leaves out 2 cases" in rate["note"]


def test_the_preset_has_the_columns_and_codes_of_the_guide():
    guide = "real/USRDS_Res_Guide_Appendix_{}_2024.xlsx"
    books = {appendix: CalamineWorkbook.from_path(reference_file(guide.format(appendix))) for appendix in "BC"}

    def sheet(appendix, name):
        return books[appendix].get_sheet_by_name(name).to_python()

    def published(form):
        rows = sheet("C", form[0])
        start = next(at for at, row in enumerate(rows) if row[0] == form)
        stop = next(at for at, row in enumerate(rows) if at > start and row[0])
        return {str(row[1]).strip().removesuffix(".0") for row in rows[start:stop]} - {"", "**OTHER**"}

    preset = Preset(**parse_document((PACKAGE / "presets/usrds.yaml").read_bytes(), "usrds").content).inputs
    for table, layout, name in [
        ("patients", 0, "PATIENTS"),
        ("patients", 1, "DEATH"),
        ("treatments", 0, "RXHIST"),
        ("transplants", 0, "TX"),
        ("admissions", 0, "hosp_2010on"),
        ("payers", 0, "PAYHIST"),
        ("population", 0, "CPST4RE"),
        *(("claims", at, f"{name}_2022") for at, name in enumerate(["OP_DET", "IP_CLM", "PS_LINE", "DME_CLM"])),
    ]:
        own = (preset[table].layouts or [Layout()])[layout]
        named = {*own.columns.values(), *own.exclude, *({} if own.supplements else preset[table].columns).values()}
        assert named <= {row[0] for row in sheet("B", name)}
    for table, column, form in [
        ("patients", "CDEATH", "DEATHFM"),
        ("patients", "RACE", "RACEFMT"),
        ("patients", "RACEETH", "RACEETH"),
        ("patients", "DISGRPC", "DISGRPC"),
        ("treatments", "RXGROUP", "RXCATGP"),
        ("transplants", "DTYPE", "DONOR"),
        ("payers", "PAYER", "PAYCAT"),
        ("claims", "TYPE_OF_BILL", "BILLTYP"),
        ("claims", "SPCLTY", "PROVSP"),
    ]:
        ours = {code for codes in preset[table].codes[column].values() for code in codes}
        assert ours | set(preset[table].exclude.get(column, [])) == published(form)
    outside = {code.removesuffix(".0").zfill(2) for code in preset["patients"].values["census_area"] if code != "*"}
    assert outside <= published("STATFIP")
    assert len(published("STATFIP") - outside) == 51


@slow
def test_a_simulated_registry_gives_the_results_of_the_plain_layout(tmp_path):
    results = []
    for layout, format in (("plain", "parquet"), ("usrds", "csv")):
        simulate_project(tmp_path / layout, 100, 2, layout, format)
        project = Project(tmp_path / layout, "simulated")
        study = yaml.safe_load(project.paths.study_file.read_text(encoding="utf-8"))
        kept = {key: study[key] for key in ("preset", "folder", "inputs", "period", "registry") if key in study}
        analyses = {
            "death_rates": {"by": ["sex", "race", "diabetes"], "model": "none"},
            "survival": {"by": [["primary_disease"]], "distributions": []},
        }
        kept["registry"] |= {"era_groups": True}
        built = project.build(kept | analyses)
        assert "unknown codes" not in built.warnings
        results.append(built.results)
    plain, usrds = results
    cell = itemgetter("year", "age", "sex", "race", "region", "population")
    assert sorted(map(cell, usrds["inputs.population"])) == sorted(map(cell, plain["inputs.population"]))
    about_the_files = {"data_quality", "warnings", *(name for name in plain if name.startswith("inputs."))}
    assert all(plain[name] for name in ("counts", "exposure", "survival", "payments", "event_rates", "facility_ratios"))
    differing = {name for name in plain if name not in about_the_files and plain[name] != usrds[name]}
    assert differing == {"modality_totals", "deaths_by_group"}  # the codes say CAPD and infarction; the words do not
    assert [row for row in usrds["modality_totals"] if not row["therapy"]] == [
        row for row in plain["modality_totals"] if not row["therapy"]
    ]
