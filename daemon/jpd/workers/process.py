"""A worker process: it makes one object, and answers calls of its methods with (result, error, traceback)."""

import contextlib
import ctypes
import gc
import os
import pkgutil
import sys
import traceback
from queue import Empty, SimpleQueue
from typing import Any

from jointpianist.errors import JpdError
from jpd.control.hub import explain
from jpd.pipes import Parent, start_thread

_WORKERS = {  # the class, and how far it yields the processor to the live transcript and the ports
    "live": ("jpd.workers.live:Live", 0),
    "studio": ("jpd.workers.studio:Studio", 4),
    "engraver": ("jpd.workers.engraver:Engraver", 8),
}
_IDLE_SECONDS = 5


def _answer(worker: object, method: str, arguments: list[Any]) -> tuple[Any, str, str]:
    try:
        return getattr(worker, method)(*arguments), "", ""
    except (JpdError, OSError) as error:
        return None, explain(error), ""
    except Exception as error:
        return None, explain(error), traceback.format_exc()


def _give_back_memory() -> None:
    """glibc keeps what a long score needed until it is asked for it."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def main(name: str) -> None:
    target, niceness = _WORKERS[name]
    with contextlib.suppress(OSError, AttributeError):
        os.nice(niceness)
    parent = Parent()
    calls: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            for call in parent:
                calls.put(call)
        finally:
            os._exit(0)  # at once, even in the middle of a long job

    worker_type = pkgutil.resolve_name(target)
    start_thread(listen)
    worker = worker_type(*calls.get())
    while True:
        try:
            method, *arguments = calls.get(timeout=_IDLE_SECONDS)
        except Empty:
            _give_back_memory()
            method, *arguments = calls.get()
        parent.send(_answer(worker, method, arguments))
        if method == "warm_up":
            gc.freeze()  # a full collection over torch's objects would take a tenth of a second


if __name__ == "__main__":
    main(sys.argv[1])
