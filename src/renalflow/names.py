"""One spelling for a column's name, however a header or a study file writes it."""

import re
import unicodedata

UNKNOWN = "unknown"
"""The stratum of a value that is missing in the data. NULL in a stratum means "all"."""

TOTAL = "all"
"""In an input table, the one spelling of a label that stands for all the others."""

SOURCE = ("source_file", "source_line")
"""The columns in which a row keeps the place that it was read from."""

AGE_PARTS = ("age_from", "age_to", "exact_age")
"""The columns that come with `age`."""


def column_name(header: str) -> str:
    """Lower case, with underscores for spaces and hyphens: " Person-Years " is person_years."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())
