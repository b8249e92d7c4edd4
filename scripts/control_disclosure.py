"""Copy the database, and hide in the copy what may not be published."""

import shutil

from renalflow import sql
from renalflow.pipeline.job import Job, run
from renalflow.project import replacing
from renalflow.publish.cache import Cache
from renalflow.publish.disclosure import control
from renalflow.publish.published import FILE


def control_disclosure(job: Job) -> None:
    job.outputs.append(job.folder / FILE)
    cache = Cache(job.folder / "cache", job.stamp.software)
    with replacing(job.folder / FILE) as partial:
        shutil.copyfile(job.paths.database, partial)
        job.connection.execute(f"ATTACH {sql.text(partial)} AS results; USE results")
        control(job.connection, job.study.publish, cache)
        job.connection.execute("USE memory; DETACH results")
    cache.forget_the_rest()


if __name__ == "__main__":
    run(control_disclosure)
