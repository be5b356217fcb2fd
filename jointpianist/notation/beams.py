"""Join flagged notes by beat."""

from bisect import bisect_right
from functools import lru_cache
from itertools import groupby

from jointpianist.notation.metre import QUARTER, Frame, divide
from jointpianist.notation.rhythm import Figure


def flags(base: int) -> int:
    """One for an eighth, two for a 16th; none for a quarter or longer."""
    return (QUARTER // base).bit_length() - 1 if base < QUARTER else 0


def beam_groups(frame: Frame, figures: tuple[Figure, ...], rests: tuple[bool, ...]) -> list[list[int]]:
    """The indices of the notes that share a stem direction: those under one beam, or one note alone."""
    starts = divide(frame)[1]
    beats = [bisect_right(starts, figure.tuplet.start if figure.tuplet else figure.start) for figure in figures]
    # In 2/2, only plain eighths are beamed four at a time.
    busy = {beat for beat, figure in zip(beats, figures, strict=True) if figure.base < QUARTER // 2 or figure.tuplet}

    def place(index: int) -> tuple[int, int]:
        figure = figures[index]
        start = figure.tuplet.start if figure.tuplet else figure.start
        return beats[index], start // QUARTER if frame.unit < 4 and beats[index] in busy else 0

    groups: list[list[int]] = []
    for _, indices in groupby(range(len(figures)), place):
        joining = False
        for index in indices:
            figure = figures[index]
            if rests[figure.event]:
                joining = joining and figure.base < QUARTER // 2  # a beam passes over a short rest
            elif joining and figure.base < QUARTER:
                groups[-1].append(index)
            else:
                groups.append([index])
                joining = figure.base < QUARTER
    return groups


def beams_of(figures: list[Figure]) -> tuple[tuple[str, ...], ...]:
    """For each note of a group, what each of its beams does there, in MusicXML's words."""
    if len(figures) == 1:
        return ((),)
    # A lone short beam points to the note with which it makes up a longer value.
    runs = [tuple((flags(figure.base), _is_second_half(figure)) for figure in run) for run in _eighths(figures)]
    inner = [beams[1:] for run in runs for beams in _beams(run)]
    outer = ["begin", *["continue"] * (len(figures) - 2), "end"]
    return tuple((first, *others) for first, others in zip(outer, inner, strict=True))


def _eighths(figures: list[Figure]) -> list[list[Figure]]:
    """A long group of 32nds, cut into its eighths so that the eye can count them. Only the first beam joins these."""
    if len(figures) > 6 and all(f.base < QUARTER // 2 and (not f.tuplet or f.tuplet.normal == 2) for f in figures):
        runs = [list(run) for _, run in groupby(figures, lambda figure: figure.start // (QUARTER // 2))]
        if all(len(run) > 1 for run in runs) and any(figure.base < QUARTER // 4 for figure in figures):
            return runs
    return [figures]


def _is_second_half(figure: Figure) -> bool:
    origin = figure.tuplet.start if figure.tuplet else 0
    return (figure.start - origin) // (figure.end - figure.start) % 2 == 1


@lru_cache(maxsize=1024)
def _beams(notes: tuple[tuple[int, bool], ...]) -> tuple[tuple[str, ...], ...]:
    counts = [0, *(count for count, _ in notes), 0]
    result = []
    for index, (count, second_half) in enumerate(notes):
        before, after = counts[index], counts[index + 2]
        hook = "backward hook" if not after or (before and second_half) else "forward hook"
        result.append(
            tuple(
                ("continue" if after >= level else "end") if before >= level else ("begin" if after >= level else hook)
                for level in range(1, count + 1)
            )
        )
    return tuple(result)
