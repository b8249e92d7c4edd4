"""The command `renalflow`, and python -m renalflow"""

import atexit
import gc
import io
import signal
import sys


def main() -> None:
    """Ctrl-C ends any command quietly, also during an import or a query, which turn it into errors of their own."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    for stream in (sys.stdout, sys.stderr):
        if sys.platform == "win32" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # a file or pipe would get the code page, which lacks most letters
    atexit.register(gc.freeze)  # a last collection would only delay the end
    try:
        from renalflow.cli import app

        app.main()
    except BaseException:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if not interrupted:
            raise
        print("Interrupted.", file=sys.stderr)
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
