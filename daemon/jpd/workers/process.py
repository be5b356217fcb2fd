"""A worker process: it makes one object of each class, and answers calls with (result, error, traceback)."""

import contextlib
import gc
import os
import pkgutil
import traceback
from queue import Empty, SimpleQueue
from typing import Any

from jointpianist.errors import JpdError
from jpd.core.errors import explain
from jpd.core.pipes import Parent, start_thread
from jpd.workers.memory import give_back_memory, own_megabytes

_IDLE_SECONDS = 5


class _All(list[Any]):
    _fresh_megabytes = 0.0

    def warm_up(self) -> None:
        for jobs in self:
            jobs.warm_up()
        gc.freeze()  # a full collection over torch's objects would take a tenth of a second
        give_back_memory()
        self._fresh_megabytes = own_megabytes()

    def growth(self) -> float:
        give_back_memory()
        return own_megabytes() - self._fresh_megabytes


def _answer(jobs: object, method: str, arguments: list[Any]) -> tuple[Any, str, str]:
    try:
        return getattr(jobs, method)(*arguments), "", ""
    except (JpdError, OSError) as error:
        return None, explain(error), ""
    except Exception as error:
        return None, explain(error), traceback.format_exc()


def main() -> None:
    parent = Parent()
    messages = iter(parent)
    niceness, classes, settings = next(messages)
    with contextlib.suppress(OSError, AttributeError):
        os.nice(niceness)
    hosted = {name: pkgutil.resolve_name(name)(*settings) for name in classes}
    hosted["all"] = _All(hosted.values())
    calls: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            for call in messages:
                calls.put(call)
        finally:
            os._exit(0)  # at once, even in the middle of a long job

    start_thread(listen)
    while True:
        try:
            name, method, *arguments = calls.get(timeout=_IDLE_SECONDS)
        except Empty:
            give_back_memory()
            name, method, *arguments = calls.get()
        parent.send(_answer(hosted[name], method, arguments))


if __name__ == "__main__":
    main()  # the argument only names the process in listings
