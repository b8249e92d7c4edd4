"""An exhibit's rows as a CSV file, written as those of the folder csv are."""

import csv
import io
import re

from renalflow.intake.rejects import inert
from renalflow.publish.exhibits import Exhibit
from renalflow.publish.published import Published

_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?([eE][-+]?\d+)?")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return inert(value) if isinstance(value, str) and not _NEGATIVE_NUMBER.fullmatch(value) else value


def exhibit_csv(published: Published, exhibit: Exhibit) -> bytes:
    """Every column of its table, and every row of the exhibit, with those that the page has no room for."""
    columns = published.shown(exhibit.table, "false").columns
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, columns))
    writer.writerows([_cell(row[name]) for name in columns] for row in exhibit.rows)
    return text.getvalue().encode("utf-8-sig" if published.setting("publish.byte_order_mark") else "utf-8")
