"""renalflow check"""

from pathlib import Path

from renalflow.checking.report import Report, TableReport
from renalflow.checking.study import check_study
from renalflow.cli.console import say
from renalflow.problems import listed, number_of
from renalflow.project import find_studies

_FATES = {"rows_rejected": "rejected", "rows_filtered": "filtered out", "rows_totals": "set aside as totals"}
_WORDS = {
    "download": "taken for {}",
    "format": "{}",
    "decimal": 'decimal mark "{}"',
    "header_rows": "the last of its {} rows",
    "wide": "a column for each {}",
    "units": "{}",
    "reference_date": "figures for {}",
}


def _taken_as(how: dict[str, str]) -> str:
    """Date columns that are written alike are named together."""
    dates: dict[str, list[str]] = {}
    parts = []
    for key, value in how.items():
        if key.endswith(" format"):
            dates.setdefault(value, []).append(key.removesuffix(" format"))
        elif key == "header_line":
            if value != "0":
                parts.append(f"header on line {value}")
        else:
            parts.append(_WORDS.get(key, f"{key} {{}}").format(value))
    return "; ".join([", ".join(parts), *(f"{', '.join(names)} as {form}" for form, names in dates.items())])


def _print_table(name: str, table: TableReport) -> None:
    fates = [f"{table.rows[key]:,} {words}" for key, words in _FATES.items() if table.rows.get(key)]
    read = ", ".join([f"{number_of(table.rows['rows_read'], 'row')} read", *fates]) if table.rows else "not wholly read"
    say(f"  {name}: {read}")
    for line in (*(f"{file}: {_taken_as(how)}" for file, how in table.taken_as.items()), *table.details):
        say(f"    {line}")


def _print_report(name: str, report: Report, analyses: bool) -> None:
    for table, own in report.tables.items():
        _print_table(table, own)
    for heading, texts, style in (("Warnings", report.warnings, "yellow"), ("Problems", report.problems, "red")):
        if texts:
            say(f"\n{heading}", "bold")
        for text in texts:
            say("  - " + text.replace("\n", "\n    "), style)
    found = f"{number_of(len(report.problems), 'problem')}, {number_of(len(report.warnings), 'warning')}"
    if report.problems and report.untried and analyses:
        say(f"\nNot tried until these are mended: {listed(step.replace('_', ' ') for step in report.untried)}.")
    if report.problems:
        say(f"\n{name} cannot be built: {found}.", "bold red")
    elif analyses:
        say(f"\n{name} can be built: {found}.", "bold")
    else:
        say(f"\nThe inputs of {name} can be read: {found}. Its analyses were not tried.", "bold")


def check_studies(project: Path, names: list[str] | None, analyses: bool) -> int:
    """Print each study's report, and return the exit status."""
    status = 0
    for number, paths in enumerate(find_studies(project, names)):
        say(("\n" if number else "") + f"Checking {paths.shown(paths.study_file)}", "bold")
        report = check_study(paths, analyses)
        _print_report(paths.name, report, analyses)
        status = 2 if report.problems else status
    return status
