"""Gather every step's tables, warnings and lineage in results.duckdb."""

from collections.abc import Callable
from typing import Any

from renalflow import sql
from renalflow.audit.key import key_named
from renalflow.audit.lineage import lineage_rows
from renalflow.audit.publication import RECORD
from renalflow.audit.stamps import KEY
from renalflow.catalog.tables import TABLES
from renalflow.intake.unused import unused_warnings
from renalflow.pipeline.database import add_lineage, add_table, keeping_previous, new_database
from renalflow.pipeline.job import Job, run, table_file
from renalflow.pipeline.publishing import replace_folder
from renalflow.publish.cache import Cache

FATES = ("rows_rejected", "rows_filtered", "rows_totals")


def build_database(job: Job) -> None:
    receipts = job.receipts()
    quality = []
    for receipt in (receipt for receipt in receipts.values() if "rows_read" in receipt.facts):
        table = receipt.stamp.details["table"]
        later = [other.facts.get("rows", {}).get(table, {}) for other in receipts.values()]
        fates = {fate: sum(facts.get(fate, 0) for facts in (receipt.facts, *later)) for fate in FATES}
        read = receipt.facts["rows_read"]
        quality.append(
            {
                "input": table,
                "rows_read": read,
                "rows_used": read - sum(fates.values()),
                **fates,
            }
        )
    job.write("data_quality", quality)
    warnings = [
        *unused_warnings({task: receipt.facts for task, receipt in receipts.items()}, job.study),
        *((task, text) for task, receipt in receipts.items() for text in receipt.warnings),
    ]
    job.write("warnings", [{"step": task, "message": text} for task, text in warnings])

    tables = {name: job.source(name) for name in job.stamp.reads}
    tables |= {name: sql.parquet(table_file(job.folder, name)) for name in ("data_quality", "warnings")}
    key = key_named(job.stamp.details.get(KEY), job.paths.project)
    if key is None:
        raise RuntimeError("the project's key changed during the build; run again")
    lineage = lineage_rows(job.connection, job.stamp, receipts, tables, key)
    cache = Cache(job.folder / "cache", job.stamp.software)

    def remembered(table: str, work_out: Callable[[], Any]) -> Any:
        if table not in TABLES or table not in job.stamp.reads:
            return work_out()
        return cache([table, receipts[job.stamp.reads[table]].outputs], work_out)

    with (
        keeping_previous(job.paths, key.seal(job.stamp.digest)),
        new_database(job.connection, job.paths.database),
    ):
        for name, rows in tables.items():
            add_table(job.connection, name, rows, job.study)
        add_lineage(job.connection, lineage, remembered)
    cache.forget_the_rest()
    job.outputs.append(job.paths.database)
    if not job.study.publish.files:  # no step follows that would withdraw the files of an earlier build
        replace_folder(job.paths, {})
        (job.paths.results / RECORD).unlink(missing_ok=True)


if __name__ == "__main__":
    run(build_database)
