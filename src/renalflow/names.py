"""One spelling for a column's name, however a header or a study file writes it."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date

UNKNOWN = "unknown"
"""The stratum of a value that is missing in the data. NULL in a stratum means "all"."""

TOTAL = "all"
"""In an input table, the one spelling of a label that stands for all the others."""

CELLS = "source_cells"
"""In a row that is made from several of a file's, such as a mean of two: all their cells, as JSON."""

PLACE = ("source_file", "source_line")
"""The columns in which every row keeps the place that it was read from."""

SOURCE = (*PLACE, CELLS)
"""All those that may say where a row is from."""

WIDE_HEADER = "source_column"
"""In a table with one column for each year or sex, the column in which a row keeps the header of its own."""

AGE_PARTS = ("age_from", "age_to", "exact_age")
"""The columns that come with `age`."""

EPOCHS = {
    "excel": date(1899, 12, 30),
    "excel_1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),
    "stata": date(1960, 1, 1),
    "unix": date(1970, 1, 1),
}
"""Day 0 of each way of numbering days."""


def column_name(header: str) -> str:
    """Lower case, with underscores for spaces and hyphens: " Person-Years " is person_years."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())


def not_diabetic(labels: Iterable[str]) -> str | None:
    """The one of a diabetes stratum's labels that says no."""
    spellings = ("no", "n", "0", "false", "none", "non_diabetic", "nondiabetic", "not_diabetic", "other")
    return next((label for label in sorted(labels) if column_name(label) in spellings), None)
