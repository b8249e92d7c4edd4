"""renalflow diff STUDY TABLE.COLUMN key=value…"""

import json
from pathlib import Path

from renalflow.audit.contributions import contributions
from renalflow.audit.diff import NEW, Diff
from renalflow.audit.snapshot import NUMBER
from renalflow.catalog.tables import TABLES
from renalflow.cli.cells import address, print_csv
from renalflow.cli.console import print_table, say
from renalflow.cli.databases import is_file_name
from renalflow.cli.diff import two_builds
from renalflow.cli.explain import find_column, find_row
from renalflow.figures import precise
from renalflow.problems import InputError
from renalflow.project import StudyPaths
from renalflow.results import Results


def names_a_column(project: Path, word: str) -> bool:
    """Whether the word after a study is TABLE.COLUMN, and not a second study or database."""
    paths = StudyPaths(project, word)
    is_build = is_file_name(project, word) or paths.database.is_file() or paths.study_file.is_file()
    return not is_build and word.partition(".")[0] in TABLES


def print_parts(project: Path, old: str, new: str | None, number: str, keys: list[str], trace: int, form: str) -> None:
    """`form` is summary, csv or json."""
    first, second = two_builds(project, old, new)
    with Results(second) as after, Results(first) as before:
        diff = Diff(before, after, 0.0, trace)
        snapshot = diff.builds[NEW].snapshot
        table, column = find_column(snapshot, number)
        row = find_row(snapshot, table, keys)
        labels = {key: row[key] for key in snapshot.keys(table) if row[key] not in (None, "")}
        name, unit = f"{table}.{column} {address(labels)}".strip(), after.unit(table, column)
        place = (table, column, row[NUMBER])
        difference = next(
            (
                difference
                for difference in diff.differences
                if (difference.table, difference.column, difference.rows[NEW]) == place
            ),
            None,
        )
        if difference and difference.change is None:
            raise InputError(
                f"{name} went from {difference.old} to {difference.new}, which is no amount."
                f" See its causes with: renalflow diff {old}{f' {new}' if new else ''} --csv"
            )
        amounts = contributions(diff, difference) if difference else {}
    parts = [(" and ".join(sorted(part)), amount) for part, amount in amounts.items()]
    was, now = difference.old if difference else row[column], row[column]
    if form == "json":
        cell = {"table": table, "column": column, "keys": labels, "unit": unit, "old": was, "new": now}
        print(json.dumps(cell | {"parts": [{"cause": c, "amount": a} for c, a in parts]}, indent=1, default=str))
    elif form == "csv":
        print_csv(("cause", "amount"), parts)
    elif not difference:
        say(f"{name} did not move from {precise(now)} {unit}".rstrip())
    else:
        say(f"{name}: {precise(was)} -> {precise(now)} {unit}".rstrip(), "bold")
        print_table(("cause", "amount"), parts, indent="  ")
        if any(len(part) > 1 for part in amounts):
            say("The effects of causes on one line cannot be told apart. Build after each change for that.", "dim")
