"""The `jpd` command.

Each subcommand is a module with `add_arguments(parser)` and `run(args) -> int`, and its docstring is its help.
It imports torch and partitura inside `run`, so that help and wrong usage are answered at once.
"""

import gc
import io
import os
import sys
from typing import NoReturn

from jpd.cli.dispatch import run


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a flat sign or a file's name may be beyond the terminal's encoding
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as in `jpd send take/list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    gc.freeze()  # spares the interpreter a last sweep over torch's objects
    sys.exit(status)
