"""Read written MusicXML as a musician does, from the printed values, and check it against the durations."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from lxml import etree

from jointpianist.formats.musicxml.writer import musicxml_text

NAMES = ["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th", "512th", "1024th"]


class Heard(NamedTuple):
    onset: Fraction
    value: Fraction
    pitch: int
    staff: int


def engrave(score):
    return etree.fromstring(musicxml_text(score).encode())


def printed_value(note):
    value = Fraction(8, 2 ** NAMES.index(note.findtext("type"))) * (2 - Fraction(1, 2 ** len(note.findall("dot"))))
    return value * int(note.findtext("*/normal-notes", "1")) / int(note.findtext("*/actual-notes", "1"))


def read_back(root):
    """The notes by id and each bar's length. Fails if a voice falls short or a tie, beam or bracket dangles."""
    divisions = int(root.findtext(".//divisions"))
    notes, lengths, ties, start = {}, [], defaultdict(list), Fraction(0)
    for measure in root.iter("measure"):
        reached, opened = defaultdict(Fraction), set()
        for note in measure.iter("note"):
            voice, value = note.findtext("voice"), Fraction(int(note.findtext("duration", "0")), divisions)
            if value and note.find("rest[@measure]") is None:
                assert printed_value(note) == value
            if note.find("chord") is None:
                onset = start + reached[voice]
                reached[voice] += value
            for sign in (*note.iter("beam"), *note.iter("tuplet")):
                key, state = (voice, sign.tag, sign.get("number"), bool(value)), sign.text or sign.get("type")
                assert (key in opened) == (state in ("continue", "end", "stop"))
                if state in ("begin", "start", "end", "stop"):
                    opened ^= {key}
            if note.find("pitch") is not None:
                pitch = 12 * (int(note.findtext("pitch/octave")) + 1) + "C D EF G A B".index(
                    note.findtext("pitch/step")
                )
                pitch += int(note.findtext("pitch/alter", "0"))
                if note.find("tie[@type='stop']") is None:
                    name = note.get("id")
                    notes[name] = Heard(onset, value, pitch, int(note.findtext("staff")))
                else:
                    name = ties[voice, pitch, onset].pop(0)
                    notes[name] = notes[name]._replace(value=notes[name].value + value)
                if note.find("tie[@type='start']") is not None:
                    ties[voice, pitch, onset + value].append(name)
        assert not opened
        (length,) = set(reached.values())
        lengths.append(length)
        start += length
    assert not any(ties.values())
    return notes, lengths


def rhythm(score, voice=1):
    """`4.` is a dotted quarter, `~` a tie, `r` a rest, `R` a bar's, `_` a hidden one, [] a beam, <> a tuplet."""
    bars = []
    for measure in engrave(score).iter("measure"):
        words = []
        for note in measure.xpath(f"note[voice={voice} and not(chord) and not(grace)]"):
            if note.find("rest[@measure]") is not None:
                words.append("R")
                continue
            word = "_" if note.get("print-object") else "r" if note.find("rest") is not None else ""
            word += str(2 ** NAMES.index(note.findtext("type")) // 2) + "." * len(note.findall("dot"))
            word += "~" * len(note.findall("tie[@type='start']"))
            word = {"begin": "[{}", "end": "{}]"}.get(note.findtext("beam[@number='1']"), "{}").format(word)
            if note.find("*/tuplet[@type='start']") is not None:
                word = f"{note.findtext('*/actual-notes')}<{word}"
            words.append(word + ">" * len(note.findall("*/tuplet[@type='stop']")))
        bars.append(" ".join(words))
    return " | ".join(bars)


def sounding(score):
    """Onset, value and pitch of each note, in 48ths of a quarter."""
    rows = score.notes[["onset_quarters", "value_quarters", "pitch"]].tolist()
    return sorted((round(48 * onset), round(48 * value), pitch) for onset, value, pitch in rows)
