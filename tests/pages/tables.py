"""docs/tables.md, from the catalog."""

from renalflow.audit.lineage import LAYOUT
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import STRATA
from renalflow.catalog.tables import TABLES
from tests.pages.markdown import GENERATED, code, joined, table

INPUT_NOTES = """
Name each table under `inputs` in the [study file](study-file.md). Any further column of a file is kept as text, and
can be a stratum. A table that cannot hold one row per person is copied to the database's schema `inputs`, each row
with its `source_file` and `source_line`.
"""

RESULT_NOTES = """
These are in the main schema of `results/<study>/results.duckdb`; a study has those of the steps that it runs.
Keys are in bold, and … stands for the study's strata under their own names. NULL in a stratum means "all", and a
value missing in the data is the stratum `unknown`. `age` is a label such as `0-14` or `85+`, and comes with the
integers `age_from` and `age_to`. A number that cannot be estimated is NULL, with the reason in `note`.
In units, `{per}` is the setting `rates.per` and `{currency}` is `economics.currency`.
"""

LINEAGE_NOTES = "The database's schema `lineage` says what its tables were made from."


def _input(source):
    rows = [
        (
            code(field.name),
            "yes" if field.required else f"default {code(field.default)}" if field.default else "",
            ", ".join(map(code, field.choices)) or field.unit,
            field.description,
        )
        for field in source.fields
    ]
    notes = [
        source.description,
        f"It needs one of {', '.join(map(code, source.one_of))}." * bool(source.one_of),
        "It stays out of the database." * source.confidential,
    ]
    header = ("Column", "Required", "Unit or values", "Meaning")
    return [f"### Input {code(source.name)}", " ".join(filter(None, notes)), table(header, rows)]


def _way(way):
    when = ", ".join(f"{code(name)} is {'NULL' if value is None else value}" for name, value in way.when.items())
    formula = code(way.formula) if way.arithmetic else way.formula
    return (f"If {when}: " if when else "") + formula + (f" ({way.source})" if way.source else "")


def _result(result):
    rows = [
        (
            "…" if column.name == STRATA else f"**{code(column.name)}**" if column.role == "key" else code(column.name),
            column.unit,
            column.description,
            "<br>".join(dict.fromkeys(map(_way, column.derivations))),
        )
        for column in result.columns
    ]
    parents = ", ".join(map(code, sorted(result.parent_tables - {result.name})))
    notes = f"{result.description} Written by {code(result.step)}{f', from {parents}' if parents else ''}."
    notes += " It stays out of the database." * result.confidential
    return [f"### {code(result.name)}", notes, table(("Column", "Unit", "Meaning", "Formula"), rows)]


def page():
    lineage = [(code(name), ", ".join(map(code, columns)), about) for name, (about, columns) in LAYOUT.items()]
    return joined(
        "# Tables",
        GENERATED.format("src/renalflow/catalog/"),
        "## Input tables",
        INPUT_NOTES,
        *(block for source in INPUTS.values() for block in _input(source)),
        "## Result tables",
        RESULT_NOTES,
        *(block for result in TABLES.values() for block in _result(result)),
        "## Lineage tables",
        LINEAGE_NOTES,
        table(("Table", "Columns", "Holds"), lineage),
    )
