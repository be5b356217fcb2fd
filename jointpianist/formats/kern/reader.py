"""The spines of a Humdrum file, read line by line."""

import html
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from jointpianist.errors import JpdError
from jointpianist.formats.kern.tokens import Token, is_token, read_token
from jointpianist.formats.musicxml.harmony import KINDS
from jointpianist.formats.raw import Head, Part, RawScore, Sign, is_keyboard
from jointpianist.music import limits
from jointpianist.music.score import CLOSE_QUARTERS, Jump, Mark
from jointpianist.music.signatures import is_time
from jointpianist.music.text import sign_named

_KERN, _DYNAMICS, _CHORDS = "**kern", "**dynam", "**mxhm"
_TABS = re.compile(r"\t+")


@dataclass
class _Spine:
    kind: str
    part: int = 0
    staff: int = 1
    column: int = 0  # where it began, which its branches share
    voice: str = ""
    until: float = 0.0  # quarters from the start of the piece at which its last note ends


def is_kern(text: str) -> bool:
    return re.search(r"(^|[\t\r\n])\*\*kern\b", text) is not None


def read_kern(text: str) -> RawScore:
    lines = re.split(r"\r\n?|\n", text, maxsplit=limits.TEXT_LINES)
    if len(lines) > limits.TEXT_LINES:
        raise JpdError(f"more than the limit of {limits.TEXT_LINES:,} lines")
    reader = _Reader(lines)
    for index, line in enumerate(lines):
        try:
            reader.line(line.rstrip(), index)
        except JpdError as error:
            raise JpdError(f"line {index + 1}: {error}") from error
    return reader.finish()


def _fields(line: str) -> list[str]:
    fields = _TABS.split(line, maxsplit=limits.STAVES)
    if len(fields) > limits.STAVES:
        raise JpdError(f"more than the limit of {limits.STAVES} spines")
    return fields


def _readable(text: str) -> str:
    """Humdrum names signs in square brackets, and has entities for colons and accents."""
    text = re.sub(r"\[([\w .|-]{2,24}|\d(?=\] ?=))\]", lambda found: sign_named(found[1]) or found[0], text)
    return html.unescape(text.replace("\\n", " ").replace("\\", ""))


def _chord_symbol(token: str) -> str:
    """From MusicXML's names, as in "B- dominant/F"."""
    found = re.fullmatch(r"([A-G][#-]*) ([\w-]+)(/[A-G][#-]*)?", token)
    if found is None or found[2] not in KINDS:
        return token
    return (found[1] + KINDS[found[2]] + (found[3] or "")).replace("-", "b")


class _Reader:
    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        self._raw = RawScore()
        self._spines: list[_Spine] = []
        self._bar, self._bar_start = 0, 0.0
        self._bar_quarters = 4.0  # by the time signature
        self._last = self._now = 0.0  # the onset of the last line of notes, and of the next
        self._sections: list[tuple[str, int]] = []  # each label and its first bar
        self._labels: list[str] = []  # that wait for their first note
        self._absorbed: set[str] = set()  # labels within a bar, which the route only ever passes through
        self._expansions: dict[str, list[str]] = {}
        self._raw.bar(0)

    def line(self, line: str, index: int) -> None:
        if not line or line.startswith("!!"):
            self._global_comment(line)
        elif not self._spines:
            if line.startswith("**"):
                self._begin(_fields(line), index)
        elif len(tokens := _fields(line)) != len(self._spines):
            if not line.startswith("!"):
                raise JpdError(f"it has {len(tokens)} fields for {len(self._spines)} spines")
        elif line.startswith("!"):
            for spine, token in zip(self._spines, tokens, strict=True):
                self._printed_text(token, spine.part)
        elif line.startswith("*"):
            self._interpretations(tokens)
        elif line.startswith("="):
            self._barline(tokens[0])
        else:
            self._data(tokens)

    def finish(self) -> RawScore:
        raw = self._raw
        self._next_bar()
        raw.bars.pop()
        last = len(raw.bars) - 1
        found: list[Head | Sign] = [*raw.heads, *raw.signs]
        for placed in found:
            if placed.bar > last >= 0:
                placed.bar, placed.offset_quarters = last, raw.bars[last].length_quarters
        ends = [first for _, first in self._sections[1:]] + [last + 1]
        spans, section = {}, ""
        for (label, first), end in zip(self._sections, ends, strict=False):
            spans[label] = range(first, end)
            if section and label[:-1] == section and label[-1] in "123456789":  # A1 and A2 are the endings of A
                raw.jumps += [Jump("ending", bar, passes=(int(label[-1]),)) for bar in spans[label]]
            else:
                section = label
        for name, repeats in (("", "all"), ("norep", "none")):
            labels = [label for label in self._expansions.get(name, []) if label not in self._absorbed]
            raw.add_route(repeats, [spans.get(label, range(0)) for label in labels])
        return raw

    def _begin(self, kinds: list[str], index: int) -> None:
        """Spines run from the lowest staff to the highest. Those of a keyboard make one part."""
        header = []
        for line in self._lines[index + 1 : index + 50]:
            if line.startswith("*") and len(fields := _fields(line.rstrip())) == len(kinds):
                header.append(fields)
        self._spines = [_Spine(kind, column=column, until=self._now) for column, kind in enumerate(kinds)]
        self._name_voices()
        staves = [spine for spine in reversed(self._spines) if spine.kind == _KERN]
        parts, above = self._raw.parts, None
        for spine in staves:
            names = " ".join(row[spine.column] for row in header if row[spine.column].startswith("*I"))
            keyboard = is_keyboard(names) or (len(staves) == 2 and not names)
            if above is not None and keyboard and parts[-1].keyboard:
                spine.staff = above.staff + 1
            else:
                parts.append(Part(keyboard))
            spine.part, above = len(parts) - 1, spine
        for left, spine in zip(self._spines, self._spines[1:], strict=False):
            spine.part = spine.part if spine.kind == _KERN else left.part

    def _global_comment(self, line: str) -> None:
        if record := re.match(r"!!!(OTL|COM|OMD)[^:]*:(.*)", line):
            if record[1] == "OMD":
                self._raw.add_words(_readable(record[2]), self._bar, self._offset, 0)
            elif record[1] == "OTL":
                self._raw.title = self._raw.title or record[2]
            else:
                self._raw.composer = self._raw.composer or record[2]
        self._printed_text(line, 0)

    def _printed_text(self, comment: str, part: int) -> None:
        if found := re.match(r"!!?LO:(?:TX|DY)(?::[^:]*){0,20}?:t=([^:]*)", comment):
            self._raw.add_words(_readable(found[1].replace("%s", "")), self._bar, self._offset, part)

    @property
    def _offset(self) -> float:
        return self._now - self._bar_start

    def _interpretations(self, tokens: list[str]) -> None:
        spines: list[_Spine] = []
        for index, (spine, token) in enumerate(zip(self._spines, tokens, strict=True)):
            if token == "*v" and index and tokens[index - 1] == "*v":
                spines[-1].until = max(spines[-1].until, spine.until)
            elif token != "*-":
                spines.append(spine)
            if token in ("*^", "*+"):
                spines.append(replace(spine))
            elif token.startswith("**"):
                spine.kind = token
            elif spine.kind == _KERN:
                self._interpretation(token, spine)
        exchanged = [index for index, token in enumerate(tokens) if token == "*x"]
        if len(exchanged) == 2 and len(spines) == len(tokens):
            first, second = exchanged
            spines[first], spines[second] = spines[second], spines[first]
        self._spines = spines
        self._name_voices()

    def _name_voices(self) -> None:
        branches: Counter[int] = Counter()
        for spine in self._spines:
            spine.voice = f"{spine.column} {branches[spine.column]}"
            branches[spine.column] += 1

    def _interpretation(self, token: str, spine: _Spine) -> None:
        if found := re.fullmatch(r"\*M(\d{1,4}(?:\+\d{1,4})*)/(\d{1,4})", token):
            time = (sum(map(int, found[1].split("+"))), int(found[2]))
            self._raw.bars[self._bar].time = time if is_time(*time) else None
            self._bar_quarters = 4 * time[0] / time[1] if is_time(*time) else self._bar_quarters
        elif token.startswith("*k["):
            self._raw.bars[self._bar].fifths = token.count("#") - token.count("-")
        elif found := re.match(r"\*MM(\d{1,4}(\.\d+)?)", token):
            self._raw.signs.append(Sign("tempo", self._bar, self._offset, float(found[1])))
        elif token in ("*ped", "*Xped"):
            self._raw.signs.append(
                Sign("pedal", self._bar, self._offset, part=spine.part, line="pedal", stop=token == "*Xped")
            )
        elif found := re.fullmatch(r"\*>([^\[]*)\[(.*)\]", token):
            self._expansions[found[1]] = [label.strip() for label in found[2].split(",")]
        elif token.startswith("*>") and token[2:] not in self._labels[-1:]:
            self._labels.append(token[2:])

    def _open_sections(self) -> None:
        """A label cuts a bar only where the list of sections leaps to it, or away from the one before."""
        for label in self._labels:
            before = self._sections[-1][0] if self._sections else ""
            steps = (step for labels in self._expansions.values() for step in pairwise(["", *labels, ""]))
            if self._within_a_bar and all((first == before) == (second == label) for first, second in steps):
                self._absorbed.add(label)
            elif label != before:
                self._next_bar()
                self._sections.append((label, self._bar))
        self._labels = []

    @property
    def _within_a_bar(self) -> bool:
        return CLOSE_QUARTERS < self._offset < self._bar_quarters - CLOSE_QUARTERS

    def _barline(self, token: str) -> None:
        number = re.match(r"=+(\d{1,6})", token)
        same = not number or int(number[1]) == self._raw.bars[self._bar].number
        if "-" in token and ":" not in token and same and self._within_a_bar:  # invisible, as where a line is broken
            return
        self._next_bar()
        if self._bar and ":" not in token and re.search(r"==|\|[|!]", token):
            self._raw.bars[self._bar - 1].barline = "double" if "||" in token else "final"
        if number:
            self._raw.bars[self._bar].number = int(number[1])
        if re.search(r":[|!]", token):
            self._raw.jumps.append(Jump("repeat_end", self._bar - 1))
        if re.search(r"[|!]:", token):
            self._raw.jumps.append(Jump("repeat_start", self._bar))

    def _next_bar(self) -> None:
        if self._offset > CLOSE_QUARTERS:
            closed = self._raw.bars[self._bar]
            closed.length_quarters = self._offset
            self._bar, self._bar_start = self._bar + 1, self._now
            self._raw.bar(self._bar).continues = True

    def _data(self, tokens: list[str]) -> None:
        if self._labels:
            self._open_sections()
        pairs = [(spine, token) for spine, token in zip(self._spines, tokens, strict=True) if token != "."]
        sounding = [(spine, token) for spine, token in pairs if spine.kind == _KERN]
        onset = self._now if sounding else (self._last + self._now) / 2
        for spine, token in pairs:
            if spine.kind == _DYNAMICS:
                self._dynamics(token, spine, onset - self._bar_start)
            elif spine.kind == _CHORDS:
                self._raw.signs.append(Sign("chord", self._bar, onset - self._bar_start, text=_chord_symbol(token)))
        if not sounding:
            return
        for spine, token in sounding:
            self._chord(token, spine)
        self._last = onset
        if all(spine.until > onset for spine, _ in sounding):  # a line of grace notes takes no time
            ends = [spine.until for spine in self._spines if spine.kind == _KERN]
            self._now = min((end for end in ends if end > onset + CLOSE_QUARTERS), default=onset)

    def _chord(self, text: str, spine: _Spine) -> None:
        tokens = self._tokens(text)
        grace = any(token.grace for token in tokens)
        stem_quarters = 0.0 if grace else next((token.quarters for token in tokens if token.quarters), 0.0)
        spine.until = self._now + stem_quarters
        in_chord = False
        for token in tokens:
            if token.note is None:
                if token.marks & Mark.FERMATA:
                    self._raw.signs.append(Sign("fermata", self._bar, self._offset, part=spine.part))
                continue
            value = stem_quarters and (token.quarters or stem_quarters)
            head = Head(self._bar, self._offset, value, *token.note, spine.part, spine.staff, spine.voice)
            head.marks, head.grace, head.in_chord, head.slurs = token.marks, int(not value), in_chord, token.slurs
            head.tie_start, head.tie_stop = token.tie_start, token.tie_stop
            self._raw.add_head(head)
            in_chord = True

    def _tokens(self, text: str) -> list[Token]:
        """One slip among the notes of a chord does not lose the piece."""
        parts = [part for part in text.split() if part != "."] or ["r"]
        if len(parts) > 1 and (sound := [part for part in parts if is_token(part)]):
            for part in set(parts).difference(sound):
                self._raw.doubts.add(self._bar, "passed over {} in a chord", part)
            parts = sound
        return [read_token(part) for part in parts]

    def _dynamics(self, token: str, spine: _Spine, offset: float) -> None:
        for sign in re.findall(r"[pmfsrz]+|[<>\[\]]", token):
            if sign.isalpha():
                self._raw.add_dynamic("sf" if sign == "z" else sign, self._bar, offset, spine.part)
            else:
                slope = 1 if sign in "<[" else -1
                self._raw.signs.append(
                    Sign("hairpin", self._bar, offset, slope, "", spine.part, f"hairpin {slope}", stop=sign in "[]")
                )
