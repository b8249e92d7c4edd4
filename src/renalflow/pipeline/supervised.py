"""Snakemake as `renalflow run` starts it: leading a process group of its own, which ends with the launcher."""

import atexit
import gc
import os
import runpy
import signal
import threading


def _end_with_the_launcher() -> None:
    """The launcher holds our standard input open. If it is killed, so are Snakemake and its jobs."""
    while os.read(0, 1):
        pass
    os.killpg(os.getpid(), signal.SIGKILL)


def _interrupt(*_: object) -> None:
    """End the local jobs without their tracebacks. Snakemake then cancels any on a cluster."""
    signal.signal(signal.SIGTERM, lambda *_: None)
    os.killpg(os.getpid(), signal.SIGTERM)
    raise SystemExit(130)


if __name__ == "__main__":
    atexit.register(gc.freeze)  # a last collection would only delay the end
    threading.Thread(target=_end_with_the_launcher, daemon=True).start()
    signal.signal(signal.SIGINT, _interrupt)
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
