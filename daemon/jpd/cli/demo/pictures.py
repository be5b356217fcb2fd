"""Music drawn in characters: a grand staff for the transcript, and notes falling onto keys for the performance."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from rich.text import Text

Note = Mapping[str, Any]  # as in a transcript event
Cell = tuple[str, str]  # a character and its style

BLANK: Cell = (" ", "")
BLACK_KEYS = (1, 3, 6, 8, 10)
# A step counts letter names upward, seven to the octave, with middle C at 35.
STAFF_LINES = (25, 27, 29, 31, 33, 37, 39, 41, 43, 45)
CLEFS = {39: "G", 31: "F"}
HANDS = {1: "bold cyan", 2: "bold magenta"}
LOUDNESS = ((40, "blue"), (52, "cyan"), (64, "green"), (80, "yellow"), (128, "red"))  # below each velocity
MARGIN = 4
ROW_SECONDS = 0.11


def grand_staff(notes: Sequence[Note], width: int, height: int, *, opening: bool = False) -> Text:
    """The last bars that fit, or the first. There is no key signature: every black key has its sign."""
    bars: dict[int, list[Note]] = defaultdict(list)
    for note in notes:
        bars[note["bar"]].append(note)
    flats = _prefers_flats(notes)
    columns: list[dict[int, Cell]] = []
    numbers: list[str] = []
    for number in sorted(bars, reverse=not opening):
        drawn = _bar(bars[number], flats)
        if columns and MARGIN + len(columns) + len(drawn) > width:
            break
        label = list(f"{number:<{len(drawn)}}")
        columns, numbers = (columns + drawn, numbers + label) if opening else (drawn + columns, label + numbers)
    margin = [_barline(), {}, {step: (name, "bold") for step, name in CLEFS.items()}, {}]
    columns = (margin + columns + [{}] * width)[:width]

    used = [step for column in columns for step in column]
    low, high = min(used), max(*used, STAFF_LINES[-1] + 1)
    while high - low + 2 > height and (low < STAFF_LINES[0] or high > STAFF_LINES[-1]):
        low, high = (low + 1, high) if STAFF_LINES[0] - low >= high - STAFF_LINES[-1] else (low, high - 1)
    rows = [[(character, "dim") for character in [" "] * MARGIN + numbers][:width]]
    for step in range(high, low - 1, -1):
        empty = ("─", "dim") if step in STAFF_LINES else BLANK
        rows.append([column.get(step, empty) for column in columns])
    return _text(rows)


def falling_notes(notes: Sequence[Sequence[float]], seconds: float, width: int, height: int) -> Text:
    """Rows of onset, release, pitch and velocity, coloured by loudness, with the keys that are down at `seconds`."""
    pitches = [int(note[2]) for note in notes] or [60]
    keys = min(88, width)
    lowest = min(max((min(pitches) + max(pitches) - keys) // 2 + 1, 21), 109 - keys)
    rows = [[BLANK] * keys for _ in range(height - 2)]
    upper = [("█", "grey23" if (lowest + key) % 12 in BLACK_KEYS else "grey85") for key in range(keys)]
    lower = [("█", "grey85")] * keys
    for onset, release, pitch, velocity in notes:
        key = int(pitch) - lowest
        if release < seconds or not 0 <= key < keys:
            continue
        colour = next(colour for limit, colour in LOUDNESS if velocity < limit)
        first, last = (int(2 * (moment - seconds) / ROW_SECONDS) for moment in (onset, release))  # in half rows
        for half in range(max(first, 0), min(max(last, first + 1), 2 * len(rows))):
            row = rows[-1 - half // 2]
            row[key] = ("▄" if half % 2 == 0 else "▀" if row[key] == BLANK else "█", colour)
        if onset <= seconds:
            upper[key] = ("█", colour)
            if pitch % 12 not in BLACK_KEYS:
                lower[key] = ("█", colour)
    return _text([*rows, upper, lower])


def _bar(notes: Sequence[Note], flats: bool) -> list[dict[int, Cell]]:
    """Columns from left to right, the barline last."""
    onsets = sorted({note["onset"] for note in notes})
    end = max(note["onset"] + note["value"] for note in notes)
    columns: list[dict[int, Cell]] = []
    for onset, following in pairwise([*onsets, end]):
        signs: dict[int, Cell] = {}
        heads: dict[int, Cell] = {}
        for note in notes:
            if note["onset"] == onset:
                step, sign = _spell(note["pitch"], flats)
                colour = HANDS.get(note["staff"], "")
                for ledger in _ledger_lines(step):
                    signs.setdefault(ledger, ("─", "dim"))
                    heads.setdefault(ledger, ("─", "dim"))
                heads[step] = ("○" if note["value"] >= 2 else "●", colour)
                signs |= {step: (sign, colour)} if sign else {}
        space = min(round(3 * (following - onset) - 1.25), 6)
        columns += [signs, heads, *[{}] * space]
    return [*columns, {}, _barline()]


def _barline() -> dict[int, Cell]:
    steps = range(STAFF_LINES[0], STAFF_LINES[-1] + 1)
    joints = {STAFF_LINES[0]: "┴", STAFF_LINES[-1]: "┬"}
    return {step: (joints.get(step, "┼" if step in STAFF_LINES else "│"), "dim") for step in steps}


def _ledger_lines(step: int) -> Sequence[int]:
    middle_c = [35] if step == 35 else []
    return [*range(STAFF_LINES[-1] + 2, step + 1, 2), *range(STAFF_LINES[0] - 2, step - 1, -2), *middle_c]


def _spell(pitch: int, flats: bool) -> tuple[int, str]:
    black = pitch % 12 in BLACK_KEYS
    octave, white = divmod(pitch + black * (1 if flats else -1), 12)
    return 7 * octave + (0, 2, 4, 5, 7, 9, 11).index(white), black * ("♭" if flats else "♯")


def _prefers_flats(notes: Sequence[Note]) -> bool:
    """Flat keys trade B and E for B flat and E flat; sharp keys trade F and C for F sharp and C sharp."""
    heard = Counter(note["pitch"] % 12 for note in notes)
    return heard[10] + heard[3] + heard[5] + heard[0] > heard[6] + heard[1] + heard[11] + heard[4] and heard[10] > 0


def _text(rows: Sequence[Sequence[Cell]]) -> Text:
    return Text("\n", no_wrap=True, overflow="crop").join(Text.assemble(*row) for row in rows)
