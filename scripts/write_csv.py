"""One CSV file for each result table."""

from renalflow.pipeline.job import Job, run
from renalflow.pipeline.steps import CONTROL_DISCLOSURE, STAGED
from renalflow.publish.chosen import chosen_tables
from renalflow.publish.csv_files import FOLDER, write_files
from renalflow.publish.published import Published


def write_csv(job: Job) -> None:
    with Published(job.paths, job.folder.parent / CONTROL_DISCLOSURE) as published:
        job.outputs += write_files(published, job.folder / STAGED / FOLDER, chosen_tables(published))


if __name__ == "__main__":
    run(write_csv)
