"""Result tables about the build itself."""

from renalflow.catalog.disclosure import Count
from renalflow.catalog.registry import patient_inputs
from renalflow.catalog.registry.histories import EVERY_ROW
from renalflow.catalog.schema import Table, calc, key, method, over, tally

STEP = "build_database"

_ROWS = over("inputs.[input]", "*")
_READ = method("counted while the table's files are read", _ROWS, settings="inputs.[input]")
_SET_ASIDE = (
    method(
        "counted while the table's files are read, and as the histories are built",
        _ROWS,
        *EVERY_ROW,
        settings="inputs.[input] period registry",
    ).where(input=tuple(table.name for table in patient_inputs.TABLES if table.of_patients)),
    method(_READ.formula, _ROWS, settings="inputs.[input] period"),
)

TABLES = (
    Table(
        "data_quality",
        STEP,
        "What became of each input table's rows. Titles, headers, notes and blank lines are not rows.",
        (
            key("input", "The input table"),
            tally("rows_read", "rows", "Rows in its files", _READ),
            tally(
                "rows_used",
                "rows",
                "Rows passed on to the analyses",
                calc("rows_read - rows_rejected - rows_filtered - rows_totals"),
            ),
            tally("rows_rejected", "rows", "Rows that cannot be used, listed in a rejected.csv", *_SET_ASIDE),
            tally(
                "rows_filtered",
                "rows",
                "Rows left out by `where` or `period`, or outside their patient's follow-up",
                *_SET_ASIDE,
            ),
            tally("rows_totals", "rows", "Totals of other rows, set aside", _READ),
        ),
    ),
    Table(
        "warnings",
        STEP,
        "What a reader of the results should know.",
        (key("step", "The step that gave the warning"), key("message", "The warning")),
    ),
)

OUTCOMES_OF_ROWS = ("rows_used", "rows_rejected", "rows_filtered", "rows_totals")

COUNTS = tuple(Count("data_quality", name, hides=name) for name in ("rows_read", *OUTCOMES_OF_ROWS))
WITHOUT_COUNTS = ("warnings",)
