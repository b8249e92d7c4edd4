"""Generate a simulated registry, as files that are then read like any others."""

from renalflow.pipeline.job import Job, needed, run
from renalflow.problems import caution
from renalflow.simulation.write import write_registry


def simulate_registry(job: Job) -> None:
    settings = needed(job.study.simulation)
    job.outputs += write_registry(
        job.folder, settings.patients, settings.seed, tables=job.stamp.details["tables"], extended=settings.extended
    )
    caution("The registry is simulated. Its figures describe no real patients.")


if __name__ == "__main__":
    run(simulate_registry)
