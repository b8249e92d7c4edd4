"""The steps around the analyses, which the catalog declares: reading, the database and publishing."""

from renalflow.catalog.publishing import quality
from renalflow.problems import InputError
from renalflow.study.model import ANALYSES, Study

READ_INPUT = "read_input"
BUILD_DATABASE = quality.STEP
CONTROL_DISCLOSURE = "control_disclosure"
REPLACE_PUBLISHED = "replace_published"

PUBLISHING = {
    "report": ("write_report", ("report.html", "charts")),
    "workbook": ("write_workbook", ("tables.xlsx",)),
    "csv": ("write_csv", ("csv",)),
}
"""For each of `publish.files`: its step, and what that writes for the folder publish."""

STAGED = "staged"
"""In the folder of each of those steps: its files, which wait there until all are written."""


def check_something_to_do(study: Study) -> None:
    if not study.inputs and all(getattr(study, section) is None for section in ANALYSES):
        raise InputError(
            f"the study is empty. Name its tables here, and add a section: {', '.join(ANALYSES)}.", "inputs"
        )
