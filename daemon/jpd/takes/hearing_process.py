"""Hears one recording, and ends. It tells ("progress", done, seconds), ("warning", text), then "heard" or "failed"."""

import contextlib
import os

from jointpianist.formats.files import performance_bytes
from jointpianist.sound.hearing import hear
from jpd.core.errors import explain
from jpd.core.pipes import Parent, start_thread


def main() -> None:
    parent = Parent()
    orders = iter(parent)
    source, name = next(orders)
    with contextlib.suppress(OSError, AttributeError):
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))  # Linux: it runs only when nothing else would
    start_thread(lambda: os._exit(len(list(orders))))  # as soon as the service lets go of it

    def tell(*message: object) -> None:
        parent.send(message)

    try:
        heard = hear(
            source, name, progress=lambda *now: tell("progress", *now), warn=lambda text: tell("warning", text)
        )
        tell("heard", performance_bytes(heard))
    except Exception as error:
        tell("failed", explain(error))
    os._exit(0)


if __name__ == "__main__":
    main()
