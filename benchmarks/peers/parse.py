"""The floor of a build's reading: DuckDB parses every cell of each table once. Arguments are globs."""

import sys

from benchmarks.timer import answer
from renalflow import sql

if __name__ == "__main__":
    for files in sys.argv[1:]:
        query = f"SELECT count(*), count(COLUMNS(*)) FROM read_csv({sql.text(files)}, all_varchar = true)"
        answer({files: sql.connect().execute(query).fetchall()[0][0]})
