"""What the librarian does: all that needs the notes of takes and scores. It has no model, and must not import torch."""

import json
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import performance_bytes, read_performance, read_score
from jointpianist.music.performance import Performance
from jointpianist.practice.alignment import align
from jointpianist.practice.report import make_report
from jointpianist.recognition.keys import score_key, take_key
from jointpianist.recognition.outline import CHORD, FIGURE, Outline, score_outline, take_outline
from jointpianist.recognition.phrases import Phrase, Place
from jointpianist.recognition.pieces import Repertoire
from jpd.library.cutting import cut
from jpd.library.index import opened
from jpd.library.search import folded
from jpd.scores.file import ScoreFile, score_in
from jpd.takes.store import MIDI

TURN_SECONDS = 0.3  # of background work, after which other jobs get theirs
_OPENING_NOTES = 32
_MISTAKES = ("wrong", "missed", "extra")


class LibraryJobs:
    def __init__(self, index: Path, takes: Path, scores: Path) -> None:
        self._index, self._takes, self._scores = index, takes, scores
        self._editions: list[tuple[str, str]] = []
        self._repertoire = Repertoire([])

    def catch_up(self, first: list[str]) -> list[str]:
        """A turn of work, and the takes that it dealt with: those that come `first`, else scores, else the newest."""
        with opened(self._index) as index:
            unread = index.execute("SELECT name, stamp FROM scores WHERE title IS NULL LIMIT 100").fetchall()
            untried = index.execute("SELECT take FROM takes WHERE tried IS NULL ORDER BY age DESC LIMIT 200").fetchall()
        if unread and not first:
            for name, stamp in _for_a_turn(unread):
                self._read_score(name, stamp)
            return []
        with opened(self._index) as index:
            self._learn_scores(index)
            takes = first or _for_a_turn([take for (take,) in untried])
            done = [(take, self._study(index, take)) for take in takes]
            for take, (stamp, outline, key, found) in done:  # last, so that the index is locked only for a moment
                update = "UPDATE takes SET heard_key = ?, found = ?, tried = 1 WHERE take = ? AND midi_stamp = ?"
                if index.execute(update, [key, found, take, stamp]).rowcount and outline:
                    index.execute("INSERT OR REPLACE INTO outlines VALUES (?, ?, NULL, ?, ?)", [take, *outline])
            if self._editions_in(index, "1") != self._editions:  # scores are still to be read, or came meanwhile
                index.executemany("UPDATE takes SET tried = NULL WHERE take = ?", [[take] for take, _ in done])
        return [take for take, _ in done]

    def recognise(self, playing: Performance) -> dict[str, Any] | None:
        """The score and the place in it."""
        with opened(self._index) as index:
            self._learn_scores(index)
            if not (match := self._repertoire.recognise(take_outline(playing))) or match.bar_index is None:
                return None
            query = "SELECT name, title, numbers FROM scores JOIN score_outlines USING (name) WHERE name = ?"
            for name, title, numbers in index.execute(query, self._editions[match.score][:1]):
                bar = int(np.frombuffer(numbers, "<i4")[match.bar_index])
                return {"score": name, "title": title, "bar": bar, "bar_index": match.bar_index}
        return None

    def find(self, phrase: Performance | bytes, but: str | None, most: int) -> list[tuple[str, Place]]:
        playing, takes = read_performance(phrase) if isinstance(phrase, bytes) else phrase, list[str]()

        def figures() -> Iterator[np.ndarray]:
            for take, data in index.execute("SELECT take, figures FROM outlines WHERE take IS NOT ?", [but]):
                takes.append(take)
                yield np.frombuffer(data, FIGURE)

        def chords(number: int) -> np.ndarray:
            (data,) = index.execute("SELECT chords FROM outlines WHERE take = ?", [takes[number]]).fetchone()
            return np.frombuffer(data, CHORD)

        with opened(self._index) as index:
            index.execute("BEGIN")  # so that no take goes between the two
            return [(takes[place.take], place) for place in Phrase(playing).find(figures(), chords, most)]

    def analyse(self, score: str) -> int:
        """A turn of comparing a score's takes with it, the newest first. Returns how many are left."""
        with opened(self._index) as index:
            query = """SELECT take, edition FROM known JOIN outlines USING (take)
                WHERE score = ? AND analysed IS NOT edition ORDER BY age DESC"""
            left = index.execute(query, [score]).fetchall()
        done = [(take, edition, self._analysis(take, score)) for take, edition in _for_a_turn(left)]
        with opened(self._index) as index:
            for take, edition, analysis in done:
                index.execute("UPDATE takes SET analysed = ? WHERE take = ?", [edition, take])
                index.execute("UPDATE outlines SET analysis = ? WHERE take = ?", [analysis, take])
        return len(left) - len(done)

    def keep(self, midi: bytes, musicxml: str, first: int, last: int) -> tuple[bytes, int, float, dict[str, Any]]:
        part, hints = cut(read_performance(midi), read_score(musicxml.encode()), first, last)
        return performance_bytes(part), len(part.notes), part.seconds, hints

    def _read_score(self, name: str, stamp: str) -> None:
        """One that cannot be read is of no take until it changes. Whoever asks for it is told why."""
        title, words, key, outline = PurePosixPath(name).stem, name.rpartition(".")[0], None, None
        try:
            if len((score := read_score(self._scores / name)).notes):
                chords, figures = score_outline(score)
                title, key = " ".join(score.title.split()) or title, score_key(score).name
                words += f" {score.title} {score.composer}"
                outline = [each.tobytes() for each in (score.bars["number"].astype("<i4"), figures, chords)]
        except JpdError:
            pass
        with opened(self._index) as index:
            update = "UPDATE scores SET title = ?, words = ?, key = ? WHERE name = ? AND stamp = ?"
            if index.execute(update, [title, folded(words), key, name, stamp]).rowcount:
                index.execute(
                    "INSERT OR REPLACE INTO score_outlines VALUES (?, ?, ?, ?)", [name, *(outline or [b""] * 3)]
                )

    def _editions_in(self, index: sqlite3.Connection, which: str) -> list[tuple[str, str]]:
        return [
            (name, stamp)
            for name, stamp in index.execute(f"SELECT name, stamp FROM scores WHERE {which} ORDER BY name")
        ]

    def _learn_scores(self, index: sqlite3.Connection) -> None:
        if self._editions_in(index, "title IS NOT NULL") != self._editions:
            query = "SELECT name, stamp, figures, chords FROM scores JOIN score_outlines USING (name) ORDER BY name"
            rows = index.execute(query).fetchall()
            self._editions, self._repertoire = [tuple(row[:2]) for row in rows], Repertoire(list(map(_outline, rows)))

    def _study(self, index: sqlite3.Connection, take: str) -> tuple[str, list[Any] | None, str, str | None]:
        """The stamp of what was studied, its outline if that is new, its key, and its score."""
        query = (
            "SELECT midi_stamp, heard_key, figures, chords FROM takes LEFT JOIN outlines USING (take) WHERE take = ?"
        )
        if not (row := index.execute(query, [take]).fetchone()):
            return "", None, "", None
        if row["chords"] is not None:
            outline, key, new = _outline(row), row["heard_key"], None
        else:
            try:
                playing = read_performance(self._takes / take / MIDI)
                outline, key = take_outline(playing), take_key(playing).name
            except (JpdError, ValueError):  # it is set aside when it is opened
                return row["midi_stamp"], None, "", None
            new = [_opening(playing), outline.figures.tobytes(), outline.chords.tobytes()]
        match = self._repertoire.recognise(outline)
        return row["midi_stamp"], new, key, self._editions[match.score][0] if match else None

    def _analysis(self, take: str, name: str) -> str | None:
        try:
            score = score_in(ScoreFile((self._scores / name).read_bytes(), name))
            report = make_report(align(score, read_performance(self._takes / take / MIDI))).as_dict()
        except (JpdError, OSError):
            return None
        bars = [(bar["bar_index"], bar["bar"], sum(bar[kind] for kind in _MISTAKES)) for bar in report["bars"]]
        figures = {"tempo": report["tempo"], "accuracy": report["accuracy"], "mistakes": sum(bar[2] for bar in bars)}
        return json.dumps(figures | {"bars": bars})


def _for_a_turn(items: list[Any]) -> Iterator[Any]:
    end = time.monotonic() + TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > end:
            return


def _outline(row: sqlite3.Row) -> Outline:
    return Outline(np.frombuffer(row["chords"], CHORD), np.frombuffer(row["figures"], FIGURE))


def _opening(playing: Performance) -> str:
    notes = playing.notes[:_OPENING_NOTES]
    times = (
        np.round(notes[name] - notes["onset_seconds"][0], 2).tolist() for name in ("onset_seconds", "release_seconds")
    )
    return json.dumps(list(zip(*times, notes["pitch"].tolist(), strict=True)))
