"""A worker process: reads pickled calls from standard input and writes their results.

A native call cannot be interrupted from Python, so the deadline is kept by `faulthandler`, whose watchdog
thread needs no interpreter lock and ends the process. That works on every platform, and with no parent.
"""

import faulthandler
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import BinaryIO

MEMORY_BYTES = 3 << 30


def _receive(source: BinaryIO, calls: "queue.SimpleQueue[tuple[float, bytes]]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(source))
    os._exit(0)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.set_int_max_str_digits(0)
    calls: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(os.fdopen(os.dup(0), "rb"), calls), daemon=True).start()
    # SymPy makes many small objects and few cycles, so frequent collection only costs time.
    gc.set_threshold(100_000)
    import symbolic_ecoepi.numeric.scenarios  # noqa: F401  (loads SymPy and FLINT while the parent does)

    gc.freeze()
    while True:
        seconds, payload = calls.get()
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            function, arguments = pickle.loads(payload)
            reply = pickle.dumps((function(*arguments), None, ""))
        except Exception as error:
            reply = pickle.dumps((None, (type(error).__name__, str(error)), traceback.format_exc()))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(reply, replies)
        replies.flush()
