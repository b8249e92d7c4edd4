"""Vega-Lite to SVG, by vl-convert.

Its JavaScript engine reserves far more address space than it uses, and ends its whole process if that is refused. So
under a cap it has a process of its own, which runs this module: a line of JSON in, and one out, for each chart.
"""

import json
import subprocess
import sys
from contextlib import suppress
from functools import cached_property
from typing import Any

from renalflow.problems import caution


class NotDrawn(Exception):
    """The renderer cannot run under the cap."""


def address_space_cap() -> int | None:
    """In bytes, as `ulimit -v` sets it."""
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def to_svg(specification: dict[str, Any]) -> str:
    import vl_convert  # slow to import

    return vl_convert.vegalite_to_svg(specification, allowed_base_urls=[])


class Renderer:
    def __init__(self) -> None:
        self._cap = address_space_cap()

    @cached_property
    def _process(self) -> "subprocess.Popen[str]":
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)

    def __call__(self, specification: dict[str, Any]) -> str:
        if self._cap is None:
            return to_svg(specification)
        with suppress(OSError, ValueError):  # the process has ended
            print(json.dumps(specification), file=self._process.stdin, flush=True)
            return str(json.loads(next(self._process.stdout or iter(()), "")))
        caution(
            "The report has tables without their charts, since the charts' renderer failed under a cap on address "
            f"space of {self._cap / 2**30:.1f} GB. It reserves far more than it uses. Lift the cap (ulimit -v "
            "unlimited), or have the cluster limit real memory instead. Then: renalflow run -- --forcerun write_report"
        )
        raise NotDrawn

    def close(self) -> None:
        if "_process" in vars(self):
            with suppress(OSError), self._process:
                self._process.kill()


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash is expected, and should leave no dump
    for line in sys.stdin:
        print(json.dumps(to_svg(json.loads(line))), flush=True)
