import warnings
from dataclasses import dataclass

import pytest

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.files import find_files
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
    """Reads text or bytes as the file raw/t.csv of an input table, with any settings of its source.

    With no content it reads the files that `path` names. The setting `table` is given as `table_name`.
    """

    def read(content=None, table="counts", max_rejected=0.0, path="raw/t.csv", period=None, **settings):
        settings |= {"table": settings.pop("table_name", None)}
        if content is not None:
            project.write(path, content if isinstance(content, bytes) else content.encode())
        files = Files([(Source(path=path, **settings), find_files(project.folder, path, "path"))], project.folder)
        output = project.paths.intermediate / "table.parquet"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            intake = read_table(INPUTS[table], files, Period(**period or {}), max_rejected, output)
        with sql.connect() as connection:
            rows = Rows.query(table, connection, f"FROM {stored_rows(output)} ORDER BY source_file, source_line")
        return Read(rows, intake, "\n".join(str(warning.message) for warning in caught))

    return read
