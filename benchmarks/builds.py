"""Whole builds and reruns, through the command line and Snakemake."""

import json
import math
import shutil
import sys
import time
from operator import attrgetter
from pathlib import Path

import yaml

from benchmarks.data import RENALFLOW, Data
from benchmarks.processes import best_of_three, measure
from benchmarks.report import Row, Timing, agree, require, within
from renalflow import sql
from renalflow.audit.stamps import RECEIPT
from renalflow.project import StudyPaths, write_text
from renalflow.results import Results
from renalflow.rows import Record
from renalflow.simulation.layout import LAST_YEAR

_EMPTY_JOBS = """
rule all:
    input: expand("done/{{job}}", job=range({jobs}))

rule empty:
    output: "done/{{job}}"
    shell: "touch {{output}}"
"""
_JOBS, _SHARDS = 40, 4
_IDLE = "Snakemake with nothing to do"
_CELL = ("cohort", "year", "age", "sex", "race", "diabetes")


def _rows(paths: StudyPaths, table: str) -> list[Record]:
    with Results(paths) as results:
        return results.rows(table).records


def _rows_read(paths: StudyPaths) -> dict[str, float]:
    return {row["input"]: row["rows_read"] for row in _rows(paths, "data_quality")}


def _written(paths: StudyPaths, pattern: str) -> set[tuple[Path, int]]:
    return {(file, file.stat().st_mtime_ns) for file in paths.intermediate.glob(pattern)}


def _empty_jobs(data: Data) -> list[object]:
    snakefile = data.folder / "empty" / "Snakefile"
    write_text(snakefile, _EMPTY_JOBS.format(jobs=_JOBS))
    where = ("--snakefile", snakefile, "--directory", snakefile.parent, "--workflow-profile", "none")
    return [sys.executable, "-m", "snakemake", *where, "--cores", data.threads, "--scheduler", "greedy"]


def _empty_workflow(data: Data) -> Timing:
    """The best of three."""
    return min((measure([*_empty_jobs(data), "--forceall"], data.threads) for _ in range(3)), key=attrgetter("seconds"))


def _idle(data: Data) -> Timing:
    measure(_empty_jobs(data), data.threads)
    return best_of_three(_empty_jobs(data), data.threads)


def whole(data: Data) -> list[Row]:
    inputs = yaml.safe_load(data.built.study_file.read_text())["inputs"]
    globs = [data.built.project / path for path in inputs.values()]
    parsing = measure([sys.executable, "-m", "benchmarks.peers.parse", *globs], data.threads)
    jobs = _empty_workflow(data)
    counted = [float(line.split("\t")[1]) for line in parsing.output.splitlines()]
    read = _rows_read(data.built)
    agree(read, "DuckDB", dict(zip(inputs, counted, strict=True)), 0)
    floor = Timing(parsing.seconds + jobs.seconds, max(parsing.mebibytes, jobs.mebibytes))
    name = f"the floor: parsing {parsing.seconds:.1f} s, empty jobs {jobs.seconds:.1f} s"
    return [within(f"Whole build, {read['claims']:,} claim lines", data.first_build, name, floor)]


def ten_times(data: Data) -> list[Row]:
    tenth = data.build(data.simulate("tenth", data.patients // 10), "A tenth of the patients")
    return [
        within(f"Whole build, {data.patients // 10:,} patients", tenth, f"{_JOBS} empty jobs", _empty_workflow(data)),
        within("Ten times the patients", data.first_build, f"{data.patients // 10:,} patients", tenth),
    ]


def explain(data: Data) -> list[Row]:
    cell = max(_rows(data.built, "exposure"), key=lambda row: row["days"])
    address = [data.built.name, "exposure.days", *(f"{key}={cell[key]}" for key in _CELL)]
    timing = measure([*RENALFLOW, "explain", *address, "--json", "-C", data.built.project], data.threads)
    agree({"days": cell["days"]}, "explain", {"days": json.loads(timing.output)["value"]}, 0)
    return [Row("`explain` of the largest cell of `exposure`", timing)]


def unchanged(data: Data) -> list[Row]:
    before = _written(data.built, f"*/{RECEIPT}")
    ours = best_of_three(data.run_command(data.built), data.threads)
    require(_written(data.built, f"*/{RECEIPT}") == before, "a step ran again though nothing had changed")
    return [within("Rerun, nothing changed", ours, _IDLE, _idle(data))]


def discount(data: Data) -> list[Row]:
    def lifetime_costs() -> float:
        return math.fsum(row["total"] or 0 for row in _rows(data.built, "costs"))

    before, study = lifetime_costs(), data.built.study_file
    write_text(study, study.read_text().replace("discount_rate: 0.03", "discount_rate: 0.05"))
    started = time.time()
    timing, idle = data.build(data.built, "New discount rate"), _idle(data)
    written = (data.built.intermediate / "build_database" / RECEIPT).stat().st_mtime
    require(lifetime_costs() < before, "a higher discount rate did not lower the costs")
    return [
        within("Rerun, new discount rate", timing, _IDLE, idle),
        within("The same, to the new database", Timing(written - started, timing.mebibytes), _IDLE, idle),
    ]


def claims_file(data: Data) -> list[Row]:
    parts, file = "read_claims/**/part.json", data.built.project / "raw" / data.built.name / f"claims_{LAST_YEAR}.csv"
    before, expected = _written(data.built, parts), _rows_read(data.built)
    with file.open("r+") as claims:
        _, first = claims.readline(), claims.readline()
        claims.seek(0, 2)
        claims.write(first)
    timing = data.build(data.built, "One claims file changed")
    agree(_rows_read(data.built), "the files", expected | {"claims": expected["claims"] + 1}, 0)
    again = len(_written(data.built, parts) - before)
    ratio = f"{timing.seconds / data.first_build.seconds:.3g}× the time; {again} of {len(before)} files read"
    work = "Rerun, one yearly claims file changed"
    return [Row(work, timing, "the whole build", data.first_build, ratio)]


def shards(data: Data) -> list[Row]:
    """For the cost of each shard, which is in the table of steps."""
    tallied = ("exposure", "event_exposure", "counts", "payments")
    before, study = [_rows(data.built, table) for table in tallied], data.built.study_file
    write_text(study, f"{study.read_text()}\nshards: {_SHARDS}\n")
    timing = data.build(data.built, f"{_SHARDS} shards")
    require([_rows(data.built, table) for table in tallied] == before, "shards changed a result")
    return [within(f"Rerun of all but the reading, in {_SHARDS} shards", timing, "the whole build", data.first_build)]


def national(data: Data) -> list[Row]:
    patients = 3 * data.patients
    paths = data.simulate("national", patients, "parquet", lines_per_claim=3)
    try:
        timing = data.build(paths, "National")
        lines = sql.count(sql.connect(), sql.parquet(paths.project / "raw" / paths.name / "claims.parquet"))
        agree({"claims": _rows_read(paths)["claims"]}, "the file", {"claims": lines}, 0)
        disk = sum(file.stat().st_size for file in paths.project.rglob("*") if file.is_file())
    finally:
        shutil.rmtree(paths.project)
    work = f"{patients:,} patients, {lines:,} claim lines in Parquet; {disk / 1e9:.1f} GB on disk at the end"
    return [Row(work, timing)]
