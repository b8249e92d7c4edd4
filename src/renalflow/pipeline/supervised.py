"""Snakemake as `renalflow run` starts it: leading a process group of its own, which ends with the launcher."""

import atexit
import gc
import runpy
import sys

from renalflow.pipeline import process_group

if __name__ == "__main__":
    atexit.register(gc.freeze)  # a last collection would only delay the end
    if sys.platform == "linux":
        from renalflow.pipeline import warm

        warm.start()
    process_group.lead()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
