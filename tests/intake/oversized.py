"""Builds a study past each limit, under a memory cap, and prints the refusals as JSON."""

import gzip
import json
import resource
import struct
import sys
from pathlib import Path

from tests.harness import Project
from tests.intake import writers

MEMORY_BYTES = 1 << 30
COUNTS = "age,cases,population\n0+,1,10\n"
RATES = {"rates": {}}


def claiming_to_be_huge():
    """A workbook whose directory gives one part as 2 GiB."""
    content = bytearray(writers.zipped({"xl/workbook.xml": ""}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 1 << 31)
    return bytes(content)


def cases():
    yield "columns", RATES, {"counts": "age,cases" + ",x" * 150_000 + "\n0+,1\n"}
    yield "cell", RATES, {"counts": 'age,cases\n0+,"' + f"{'1' * 999}\n" * 500}
    yield "line", RATES, {"counts": gzip.compress(b"x" * (1 << 22))}
    yield "row of a workbook", RATES, {"counts": writers.ods([["age", "cases"], ["é" * 1_500_000, 1]])}
    yield "gzip", RATES, {"counts": gzip.compress(b"\n" * (1 << 22)) * 2500}
    yield "workbook unpacked", RATES, {"counts": claiming_to_be_huge()}
    far = (
        '<worksheet><sheetData><row><c r="A1"/></row><row><c r="XFD1048576"><v>1</v></c></row></sheetData></worksheet>'
    )
    yield "xlsx span", RATES, {"counts": writers.zipped({"xl/workbook.xml": "", "xl/worksheets/sheet1.xml": far})}
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="999"/>'
    repeated = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    yield "ods span", RATES, {"counts": writers.ods([["age", "cases"]], after=repeated)}
    yield "study size", "#" * 1_000_001, {}
    yield "study nesting", "title: " + "[" * 30 + "]" * 30, {}
    references = "".join(f"k{at + 1}: &k{at + 1} [{', '.join([f'*k{at}'] * 9)}]\n" for at in range(9))
    yield "study references", f"k0: &k0 x\n{references}", {}
    yield "draws", {"uncertainty": {"draws": 10**9}}, {"counts": COUNTS}
    yield "years", {"period": {"last_year": 10**6}}, {"counts": COUNTS}
    yield "horizon", {"caseload": {"horizon_years": 10**6}}, {"counts": COUNTS}
    levels = range(2000)
    crossed = {
        "counts": [{"age": "0+", "cause": f"c{at}", "cases": 1} for at in levels],
        "population": [{"year": 2000, "age": "0+", "region": f"r{at}", "population": 9} for at in levels],
    }
    for row, other in zip(*crossed.values(), strict=True):
        row["region"] = other["region"]
    yield "rates.by", {"rates": {"by": [["cause", "region"]]}}, crossed
    exposure = [{"age": "0+", "unit": f"u{at}", "deaths": 1, "person_years": 9} for at in levels]
    yield "death_rates.by", {"death_rates": {"by": ["unit"], "model": "C(unit)"}}, {"exposure": exposure}


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    folder = Path(sys.argv[1])
    print(json.dumps({name: Project(folder / name).refusal(study, **tables) for name, study, tables in cases()}))
