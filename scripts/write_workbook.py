"""tables.xlsx."""

from renalflow.pipeline.job import Job, run
from renalflow.pipeline.steps import CONTROL_DISCLOSURE, STAGED
from renalflow.project import replacing
from renalflow.publish.chosen import chosen_tables
from renalflow.publish.published import Published
from renalflow.publish.workbook import FILE, workbook


def write_workbook(job: Job) -> None:
    job.outputs.append(job.folder / STAGED / FILE)
    with Published(job.paths, job.folder.parent / CONTROL_DISCLOSURE) as published:
        content = workbook(published, chosen_tables(published))
    with replacing(job.folder / STAGED / FILE) as partial:
        partial.write_bytes(content)


if __name__ == "__main__":
    run(write_workbook)
