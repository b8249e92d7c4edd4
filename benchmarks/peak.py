"""peak.py FILE COMMAND...: run a command, and write its seconds and its largest process's peak bytes to FILE.

A process inherits the peak of the one that starts it, so this one stays small.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    start = time.perf_counter()
    status = subprocess.call(sys.argv[2:])
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(sys.argv[1]).write_text(f"{time.perf_counter() - start} {peak}")
    sys.exit(status)
