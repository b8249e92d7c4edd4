"""One job: python -m renalflow.pipeline.task SCRIPT LOG THREADS MEMORY_MB

It runs the step's script, unless the earlier results still hold, and says in the log what happened.
"""

import gc
import os
import runpy
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from renalflow.audit.stamps import CRASH, PROBLEM, SHARD, STAMP, load_receipt, load_stamp
from renalflow.pipeline.disk import DISK_FULL, explained, tells_of_full_disk
from renalflow.pipeline.launch import STARTED
from renalflow.pipeline.lock import lock_for_job
from renalflow.pipeline.reuse import reuse
from renalflow.problems import InputError
from renalflow.project import BLAS_THREADS, MEMORY_VARIABLE, THREADS_VARIABLE, StudyPaths, write_text


def _account(folder: Path) -> str:
    receipt = load_receipt(folder)
    if receipt is None:
        raise RuntimeError("the script ended without a receipt; its main block must call run()")
    lines = ["not run: what it reads came out unchanged"] if receipt.reused else []
    lines += [f"read {name}" for name in (*receipt.stamp.files, *receipt.used)]
    lines += [f"wrote {name}" for name in receipt.outputs]
    lines += [f"warning: {text}" for text in receipt.warnings]
    return "".join(f"{line}\n" for line in lines)


def _reason(error: Exception, folder: Path) -> str:
    trace = "".join(traceback.format_exception(error))
    if tells_of_full_disk(trace):
        return DISK_FULL
    if isinstance(error, PermissionError):
        return explained(error)
    if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":  # DuckDB's
        stamp = load_stamp(folder)
        rule = "tally_shard" if SHARD in stamp.details else stamp.step
        return (
            f"{rule} ran out of memory, or of disk space to spill to. Free some space, or give it more memory: "
            f"renalflow run -- --set-resources {rule}:mem_mb=16000"
        )
    return trace


def _fail(message: str, status: int, *files: Path) -> NoReturn:
    for file in files:
        with suppress(OSError):  # there may be no room for it
            write_text(file, message)
    with suppress(OSError):
        print(message, file=sys.stderr)
    raise SystemExit(status)


def main(script: str, log: str, threads: str, memory_mb: str) -> None:
    if STARTED not in os.environ:  # the stamp would be that of the build before
        _fail("an onstart handler of your own must call wiring.start()", 1, Path(log))
    os.environ.update({THREADS_VARIABLE: threads, MEMORY_VARIABLE: memory_mb})
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    gc.set_threshold(100_000)  # rows hold no cycles
    folder = Path(log).absolute().parent
    paths = StudyPaths.of_task(folder)
    try:
        with lock_for_job(paths):
            if not reuse(folder):
                sys.argv = [script, str(folder / STAMP)]
                runpy.run_path(script, run_name="__main__")
        write_text(Path(log), _account(folder))
    except InputError as error:
        from renalflow.study.load import locate  # a task that does not run should not wait for this

        _fail(locate(error, paths), 2, folder / PROBLEM, Path(log))
    except Exception as error:
        _fail(_reason(error, folder), 1, folder / CRASH, Path(log))


if __name__ == "__main__":
    main(*sys.argv[1:])
