"""One interpreter imports the libraries once, and forks for each job. Most steps take less time than their imports.

Each job is still a process of its own. It is for Linux, where forking is safe and a socket needs no file.
"""

import atexit
import gc
import marshal
import os
import runpy
import secrets
import select
import signal
import socket
import struct
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from resource import struct_rusage
from typing import NoReturn

from renalflow.pipeline.ask import ACCEPTED, ADDRESS
from renalflow.project import BLAS_THREADS

_IN_EVERY_JOB = ("renalflow.pipeline.task", "renalflow.pipeline.job", "pandas")
"""They are imported while Snakemake starts. DuckDB would import pandas for a query's first parameter."""

_MOST_BYTES = 2**20


def _end_with(connection: socket.socket) -> None:
    """Snakemake ends a job by ending the process that asked for it."""
    connection.recv(1)
    os.kill(os.getpid(), signal.SIGKILL)


def _run(connection: socket.socket, arguments: list[str], environment: dict[str, str], streams: list[int]) -> NoReturn:
    from renalflow.pipeline import task

    status = 1
    try:
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
        os.environ.clear()
        os.environ.update(environment)
        threading.Thread(target=_end_with, args=[connection], daemon=True).start()
        task.main(*arguments)
        status = 0
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 1
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        with suppress(OSError):
            connection.send(bytes([status]))
        os._exit(status)


def _is_ours(connection: socket.socket) -> bool:
    """Only a process of this build is served. A cluster's job is not one, even on this machine."""
    process, _, _ = struct.unpack("3i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return os.getsid(process) == os.getsid(0)


def _correct_benchmark(folder: Path, used: struct_rusage) -> None:
    """Snakemake watched only the process that asked. Its seconds stand; the rest is the job's own, or not known."""
    names, figures = (line.split("\t") for line in (folder / "benchmark.tsv").read_text().splitlines())
    own = {"max_rss": f"{used.ru_maxrss / 1024:.2f}", "cpu_time": f"{used.ru_utime + used.ru_stime:.2f}"}
    figures[2:] = [own.get(name, "NA") for name in names[2:]]
    (folder / "benchmark.tsv").write_text("\t".join(names) + "\n" + "\t".join(figures) + "\n")


def _serve(listener: socket.socket, until_closed: int) -> None:
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    gc.disable()
    for name in _IN_EVERY_JOB:
        import_module(name)
    folders: dict[int, Path] = {}
    while until_closed not in select.select([listener.fileno(), until_closed], [], [])[0]:
        with listener.accept()[0] as connection, suppress(OSError):
            if not _is_ours(connection):
                continue
            message, streams, _, _ = socket.recv_fds(connection, _MOST_BYTES, 2)
            arguments, environment = marshal.loads(message)
            with suppress(Exception):  # the job will meet the fault again, and report it
                runpy.run_path(arguments[0])
            gc.freeze()
            if not (process := os.fork()):
                listener.close()
                gc.enable()
                connection.send(ACCEPTED)
                _run(connection, arguments, environment, streams)
            folders[process] = Path(arguments[1]).parent
            for stream in streams:
                os.close(stream)
    for process, folder in folders.items():
        used = os.wait4(process, 0)[2]
        with suppress(OSError, ValueError):  # a job that failed has none
            _correct_benchmark(folder, used)


def start() -> None:
    """Fork the interpreter from this process, which must have no threads yet. It ends when this one does."""
    address = f"renalflow-{secrets.token_hex(8)}"
    try:
        listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        listener.bind(f"\0{address}")
        listener.listen()
    except OSError:  # a sandbox may forbid it; each job then starts Python
        return
    reading, writing = os.pipe()
    if not (process := os.fork()):
        try:
            os.close(writing)
            _serve(listener, reading)
        finally:
            os._exit(0)
    listener.close()
    os.environ[ADDRESS] = address

    @atexit.register
    def stop() -> None:
        os.close(writing)
        os.waitpid(process, 0)
