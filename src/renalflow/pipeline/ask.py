"""What a rule's shell command runs on Linux: python -I -S ask.py SCRIPT LOG THREADS MEMORY_MB

It asks the build's warm interpreter to run the task, and ends as that does. Where there is none, as on a cluster,
it becomes the task. It imports nothing of ours, so that it starts in a few milliseconds.
"""

import marshal
import os
import socket
import sys

ADDRESS = "RENALFLOW_WARM_INTERPRETER"
ACCEPTED = b"+"


def _asked(arguments: list[str]) -> socket.socket | None:
    """The connection on which the task's exit status will come."""
    if ADDRESS not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    try:
        connection.connect(f"\0{os.environ[ADDRESS]}")
        socket.send_fds(connection, [marshal.dumps((arguments, dict(os.environ)))], [1, 2])
        return connection if connection.recv(1) == ACCEPTED else None
    except OSError:
        return None


if __name__ == "__main__":
    if not (connection := _asked(sys.argv[1:])):
        os.execv(sys.executable, [sys.executable, "-P", "-m", "renalflow.pipeline.task", *sys.argv[1:]])
    status = connection.recv(1)
    sys.exit(status[0] if status else "The job was killed, perhaps for lack of memory.")
