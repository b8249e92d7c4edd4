import warnings
from dataclasses import dataclass

import pytest

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.intake.read import Files, Intake, read_table
from renalflow.intake.stored import stored_rows
from renalflow.problems import StudyWarning
from renalflow.rows import Rows
from renalflow.study.inputs import Period, Source


@dataclass
class Read:
    rows: Rows
    intake: Intake
    warnings: str

    def values(self, *columns):
        return [tuple(row[name] for name in columns) if len(columns) > 1 else row[columns[0]] for row in self.rows]


@pytest.fixture
def read(project):
    """Reads text or bytes as the file raw/t.csv of an input table, with any settings of its source."""

    def read(content, table="counts", max_rejected=0.0, **settings):
        project.write("raw/t.csv", content if isinstance(content, bytes) else content.encode())
        sources = [(Source(path="raw/t.csv", **settings), ["raw/t.csv"])]
        output = project.paths.intermediate / "table.parquet"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            intake = read_table(INPUTS[table], Files(sources, project.folder), Period(), max_rejected, output)
        with sql.connect() as connection:
            rows = Rows.query(table, connection, f"FROM {stored_rows(output)} ORDER BY source_file, source_line")
        return Read(rows, intake, "\n".join(str(warning.message) for warning in caught))

    return read
