"""Survival times in years, as the intake leaves them, without the seconds of a build."""

from renalflow import sql
from renalflow.analyses.survival.times import Times

_NUMBERS = dict.fromkeys(("time", "entry", "exact_age", "frequency_weight"), "DOUBLE") | {"event": "INT", "year": "INT"}


def times_of(rows):
    aged = [{"exact_age": row["age"]} if "age" in row else {} for row in rows]
    rows = [
        {"cohort": "all", "source_file": "made", "source_line": 1} | age | row
        for age, row in zip(aged, rows, strict=True)
    ]
    names, connection = list(dict.fromkeys(name for row in rows for name in row)), sql.connect()
    sql.create(connection, "made", names, [[row.get(name) for name in names] for row in rows])
    typed = ", ".join(f'"{name}"::{_NUMBERS.get(name, "VARCHAR")} AS "{name}"' for name in names)
    return Times(connection, "inputs.survival_times", f"(SELECT {typed} FROM made)", "years")
