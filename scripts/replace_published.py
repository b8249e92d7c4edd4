"""Put the files of all the writers in publish/, at once."""

from renalflow.audit.publication import record_publication
from renalflow.pipeline.job import Job, run
from renalflow.pipeline.publishing import replace_folder
from renalflow.pipeline.steps import STAGED


def replace_published(job: Job) -> None:
    files = {
        file.relative_to(job.folder.parent / task / STAGED): file
        for task, receipt in job.receipts().items()
        for file in (job.paths.results / name for name in receipt.outputs)
    }
    replace_folder(job.paths, files)
    job.outputs += record_publication(job.paths, job.stamp.details["database"])


if __name__ == "__main__":
    run(replace_published)
