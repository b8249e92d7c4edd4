"""Read one input table from its raw files."""

import shutil
from dataclasses import asdict

from renalflow.catalog.inputs import INPUTS
from renalflow.hashes import Hashes
from renalflow.intake.read import PARTS, Files, read_table
from renalflow.intake.time_layouts import with_layout
from renalflow.pipeline.job import Job, run, table_file
from renalflow.problems import InputError
from renalflow.study.inputs import Period, Source


def _completed(source: Source, job: Job) -> Source:
    """With its catalog's whole path, and with the strata to read from a wide file."""
    strata = job.stamp.details.get("strata")
    keep = None if strata is None else [*(source.keep or ()), *strata]
    return source.model_copy(
        update={"keep": keep, "catalog": source.catalog and str(job.paths.project / source.catalog)}
    )


def read_input(job: Job) -> None:
    table, stamp = INPUTS[job.stamp.details["table"]], job.stamp
    catalogs = [stamp.files[source.catalog] for source in job.study.inputs[table.name] if source.catalog]
    completed = [_completed(source, job) for source in job.study.inputs[table.name]]
    sources = list(zip(completed, stamp.details["found"], strict=True))
    if table.name == "survival_times":
        modelled = stamp.details["modelled"]
        sources = [
            (with_layout(source, names, job.paths.project, modelled, job.folder), names) for source, names in sources
        ]
    period = job.study.period if table.in_period or table.has_dates else Period()
    max_rejected = job.study.max_rejected if table.of_patients else 0.0
    hashes = Hashes(job.paths.intermediate / "hashes.json")
    files = Files(sources, job.paths.project, hashes.of, " ".join([stamp.software, *catalogs]))
    job.facts = asdict(read_table(table, files, period, max_rejected, table_file(job.folder, table.name)))
    job.outputs += [job.folder / name for name in job.facts.pop("files")]

    for file, digest in stamp.files.items():
        if hashes.of(job.paths.project / file) != digest:
            shutil.rmtree(job.folder / PARTS)
            raise InputError(f"{file} changed while it was being read. Run again.")


if __name__ == "__main__":
    run(read_input)
