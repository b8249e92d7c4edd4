"""One spelling for a column's name, however a header or a study file writes it."""

import re
import unicodedata

UNKNOWN = "unknown"
"""The stratum of a value that is missing in the data. NULL in a stratum means "all"."""


def column_name(header: str) -> str:
    """Lower case, with underscores for spaces and hyphens: " Person-Years " is person_years."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())
