"""A simulated registry in the layout of the USRDS Standard Analysis Files.

The codes are stated here and not taken from the preset, so that reading the files back is a test of it.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from renalflow import sql
from renalflow.simulation.layout import CENSUS_AGES, FIRST_CLAIMS_YEAR, LAST_YEAR, REGIONS, TABLES
from renalflow.simulation.write import write_registry

UNCHANGED = ("identifiers", "life_table", "price_index")
"""The tables that the preset has no file for."""

_SEXES = {"male": "1", "female": "2"}
_RACES = {"white": "1", "black": "2", "native_american": "3", "asian": "4", "other": "6"}
_ETHNIC = {"white": "1", "black": "2", "asian": "4", "native_american": "5", "other": "7"}
_STATES = dict(zip(REGIONS, ("27", "48", "36", "53", "20", "72"), strict=True))
_DISEASES = {"diabetes": "1", "hypertension": "2", "glomerulonephritis": "3", "other": "6"}
_CAUSES = {"cardiac": "23", "infection": "52", "cerebrovascular": "36", "malignancy": "83", "other": "98"}
_CAUSES |= {"aids": "59", "accident": "91", "overdose": "93"}
_MODALITIES = {"hemodialysis": "1", "peritoneal": "5", "transplant": "T", "recovered": "Z"}
_SOURCES = {"network": "U", "payer": "CW", "evidence_form": "M"}
_SPECIALTIES = {"nephrology": "39", "internal_medicine": "11", "surgery": "02", "radiology": "30", "cardiology": "06"}
_BILLS = {"inpatient": "11", "outpatient": "13", "dialysis": "72"}
_AGES = {band: f"{min(5 * place + 4, 85):02}" for place, band in enumerate(CENSUS_AGES)}


def _coded(column: str, codes: Mapping[str, str]) -> str:
    return (
        f"CASE {column} {' '.join(f'WHEN {sql.text(ours)} THEN {sql.text(code)}' for ours, code in codes.items())} END"
    )


def _files() -> Iterator[tuple[str, str]]:
    """Each file's name and query."""
    patient = "SELECT patient_id AS USRDS_ID"
    yield (
        "patients",
        (
            f"{patient}, written(birth_date) AS BORN, written(first_service_date) AS FIRST_SE, written(death_date) AS"
            f" DIED, {_coded('death_cause', _CAUSES)} AS CDEATH, {_coded('sex', _SEXES)} AS SEX,"
            f" {_coded('race', _RACES)} AS RACE, {_coded('race', _ETHNIC)} AS RACEETH,"
            f" {_coded('primary_disease', _DISEASES)} AS DISGRPC, {_coded('region', _STATES)} AS STATE,"
            " written(last_seen_date) AS LAST_SEEN, source AS SOURCE FROM patients"
        ),
    )
    yield (
        "rxhist",
        (
            f"{patient}, written(start_date) AS BEGDATE, {_coded('modality', _MODALITIES)} AS RXGROUP,"
            " facility AS PROVUSRD FROM treatments"
        ),
    )
    donor = _coded("donor", {"deceased": "C", "living": "L", "unknown": "U"})
    yield (
        "tx",
        (
            f"{patient}, written(transplant_date) AS TDATE, {donor} AS DTYPE, written(failure_date) AS FAILDATE,"
            f" {_coded('source', _SOURCES)} AS TXSOURCE, {_coded('race', _RACES)} AS RACE FROM transplants"
        ),
    )
    stay = "written(admission_date) AS CLM_FROM, written(discharge_date) AS CLM_THRU"
    yield "hosp_to2009", f"{patient}, {stay} FROM admissions"
    payer = _coded("payer", {"primary": "MPAB", "secondary": "MSP-EGHP"})
    period = "written(start_date) AS BEGDATE, written(end_date) AS ENDDATE"
    yield "payhist", f"{patient}, {period}, {payer} AS PAYER FROM payers"
    yield (
        "cpst5re",
        (
            f"SELECT year AS YEAR, {_coded('age', _AGES)} AS AGE, {_coded('sex', _SEXES)} AS SEX,"
            f" {_coded('race', _ETHNIC)} AS RACEETH, {_coded('region', _STATES)} AS STATE, population AS JUL1"
            " FROM population"
        ),
    )
    claim, bill = f"{patient}, written(service_date) AS CLM_FROM", f"{_coded('type', _BILLS)} AS TYPE_OF_BILL"
    line = f"amount AS PMTAMT, {_coded('specialty', _SPECIALTIES)} AS SPCLTY"
    revenue = "unnest([CASE type WHEN 'dialysis' THEN '0821' ELSE '0510' END, '0001']) AS CODE, amount AS REVPMT"
    for year in range(FIRST_CLAIMS_YEAR, LAST_YEAR + 1):
        claims = f"FROM claims WHERE least(greatest(year(service_date), {FIRST_CLAIMS_YEAR}), {LAST_YEAR}) = {year} AND"
        yield f"ip_clm_{year}", f"{claim}, {bill}, amount AS CLM_AMT {claims} type = 'inpatient'"
        yield f"op_det_{year}", f"{claim}, {bill}, {revenue} {claims} type IN ('dialysis', 'outpatient')"
        yield f"ps_line_{year}", f"{claim}, 'P' AS CLMTYP, {line} {claims} type = 'physician'"
        yield f"dme_line_{year}", f"{claim}, 'D' AS CLMTYP, {line} {claims} type = 'drugs'"


def write_usrds(folder: Path, patients: int, seed: int, *, format: Literal["csv", "parquet"] = "csv") -> list[Path]:
    """The registry that `write_registry` gives for these arguments. In CSV, dates are written as 01SEP1976."""
    folder.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=folder, prefix=".simulating-") as temporary,
        sql.connect(spill_to=Path(temporary)) as connection,
    ):
        work = Path(temporary).resolve()
        connection.execute("SET threads = 1; SET memory_limit = '1GB'")
        for name, path in zip(TABLES, write_registry(work / "plain", patients, seed, format="parquet"), strict=True):
            connection.execute(f"CREATE VIEW {name} AS FROM {sql.parquet(path)}")
        spelled = "coalesce(upper(strftime(TRY_CAST(day AS DATE), '%d%b%Y')), day::VARCHAR)"
        connection.execute(f"CREATE MACRO written(day) AS {spelled if format == 'csv' else 'day'}")
        files = dict(_files()) | {name: f"FROM {name}" for name in UNCHANGED}
        for name, query in files.items():
            connection.execute(f"COPY ({query}) TO {sql.text(work / name)} (FORMAT {format})")
        return [(work / name).replace(folder / f"{name}.{format}") for name in files]


def settings(folder: str, extension: str) -> str:
    """The part of a study file that reads these files under the simulation's own labels."""

    def mapping(codes: Mapping[str, str]) -> str:
        return f"{{{', '.join(f'{code}: {ours}' for ours, code in codes.items())}}}"

    lines = [
        "preset: usrds",
        f"folder: {folder}",
        "inputs: # beyond the preset: the simulation's own labels, and what USRDS files do not hold",
        "  patients:",
        "    columns: {region: STATE, last_seen_date: LAST_SEEN, source: SOURCE}",
        f"    values: {{region: &regions {mapping(_STATES)}}}",
        "  transplants:",
        f"    values: {{source: {mapping(_SOURCES)}}}",
        "  claims:",
        "    values: {type: {D: drugs}}",
        "  population: # nobody is Hispanic or a Pacific Islander, so RACEETH gives the patients' race",
        "    columns: {race: RACEETH, region: STATE}",
        "    values: {region: *regions}",
        "    scheme: {AGE: last_age, RACEETH: 6re}",
        *(f"  {name}: {folder}/{name}.{extension}" for name in UNCHANGED),
    ]
    return "\n".join(lines)
