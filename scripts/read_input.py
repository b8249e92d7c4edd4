"""Read one input table from its raw files."""

from dataclasses import asdict

from renalflow.audit.hashes import Hashes
from renalflow.catalog.inputs import INPUTS
from renalflow.intake.read import LEFT_OUT, read_table
from renalflow.pipeline.job import Job, run, table_file
from renalflow.problems import InputError
from renalflow.study.inputs import Period


def read_input(job: Job) -> None:
    table = INPUTS[job.stamp.details["table"]]
    sources = list(zip(job.study.inputs[table.name], job.stamp.details["found"], strict=True))
    period = job.study.period if table.in_period or table.has_dates else Period()
    max_rejected = job.study.max_rejected if table.of_patients else 0.0
    job.outputs.append(table_file(job.folder, table.name))
    job.facts = asdict(read_table(table, sources, period, max_rejected, job.paths, job.outputs[0]))
    if table.name == "patients":
        job.outputs.append(job.folder / LEFT_OUT)

    hashes = Hashes(job.paths.intermediate / "hashes.json")
    for file, digest in job.stamp.files.items():
        if hashes.of(job.paths.project / file) != digest:
            raise InputError(f"{file} changed while it was being read. Run again.")


if __name__ == "__main__":
    run(read_input)
