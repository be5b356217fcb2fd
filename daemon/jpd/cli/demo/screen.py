"""The demo's terminal. Where the output is a pipe or a log, moving pictures become a line every few seconds."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

Picture = Callable[[int, int], Text]  # takes a width and a height
MOST_COLUMNS = 120
FRAME_SECONDS = 1 / 15
LOG_SECONDS = 4.0


class Screen:
    def __init__(self) -> None:
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._steps = 0

    def step(self, title: str) -> None:
        self._steps += 1
        number = (f" {self._steps} ", "bold reverse")
        self._console.print(Text.assemble("\n", number, " ", (title, "bold")), soft_wrap=True)  # a path stays whole

    def say(self, *parts: str | tuple[str, str]) -> None:
        self._console.print(Text.assemble("    ", *parts), soft_wrap=True)

    def show(self, picture: Picture) -> None:
        if self._console.encoding.startswith("utf"):
            self._console.print(picture(self._width, 30))

    @contextmanager
    def moving(self) -> Iterator[Callable[[str, Picture], None]]:
        """Gives a function that draws one frame, with its caption."""
        animated = self._console.is_interactive and self._console.encoding.startswith("utf")
        shown = time.monotonic()

        def draw(caption: str, picture: Picture) -> None:
            nonlocal shown
            if time.monotonic() - shown < (FRAME_SECONDS if animated else LOG_SECONDS):
                return
            shown = time.monotonic()
            if animated:
                line = Text(f"    {caption}", no_wrap=True, overflow="ellipsis")
                height = self._console.height - 2  # for the caption, and so that wiping it all leaves no row behind
                live.update(Group(picture(self._width, height), line), refresh=True)
            else:
                self.say(caption)

        with Live(console=self._console, auto_refresh=False, transient=True, vertical_overflow="crop") as live:
            yield draw

    @property
    def _width(self) -> int:
        return min(self._console.width, MOST_COLUMNS)
