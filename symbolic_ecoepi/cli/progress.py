"""Progress on standard error, shown only once the work has taken a while."""

import sys
import threading
import time
from types import TracebackType

# Work that ends sooner needs no sign of life.
QUIET_SECONDS = 2.0
# A terminal's line is rewritten in place, so it can change often. A log keeps every line.
TERMINAL_PAUSE, LOG_PAUSE = 0.2, 5.0
# A line that wraps in an 80-column terminal cannot be rewritten.
WIDEST = 78


class ProgressLine:
    """Call it with each step's title. A terminal gets one line that changes, a log one now and then."""

    def __init__(self) -> None:
        self._title, self._done = "starting", threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __call__(self, title: str) -> None:
        self._title = title

    def __enter__(self) -> "ProgressLine":
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._done.set()
        self._thread.join()

    def _show(self) -> None:
        started, terminal, width = time.monotonic(), sys.stderr.isatty(), 0
        pause = QUIET_SECONDS if terminal else LOG_PAUSE
        while not self._done.wait(pause):
            line = f"{time.monotonic() - started:.0f} s: {self._title}"[:WIDEST]
            print(f"\r{line.ljust(width)}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
            pause, width = TERMINAL_PAUSE if terminal else LOG_PAUSE, max(width, len(line))
        if terminal and width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)
