"""POP909: pop arrangements with beats and keys but no scores. Notes are snapped to the beats to get their onsets."""

from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jointpianist.music.performance import make_performance
from jointpianist.music.score import BAR, WRITTEN_NOTE, Score, reading_order
from jptrain.corpora.piece import Piece

MOST_OFF_GRID = 0.045  # beats, on average; notes with no relation to a grid of sixteenths are off by 0.0625
MELODY_STAFF, LEFT_HAND_BELOW = 1, 55


def read_song(folder: Path) -> Piece:
    midi = folder / f"{folder.name}.mid"
    melody, piano = read_performance(midi, tracks=["MELODY"]), read_performance(midi, tracks=["PIANO"])
    beats = np.loadtxt(folder / "beat_midi.txt")
    downbeats = np.flatnonzero(beats[:, 2])
    notes = np.concatenate([melody.notes, piano.notes])
    staff = np.where(notes["pitch"] < LEFT_HAND_BELOW, 2, 0)  # 0: either hand
    staff[: len(melody.notes)] = MELODY_STAFF
    place = np.interp(notes["onset_seconds"], beats[:, 0], np.arange(len(beats)), -9, -9) - downbeats[0]
    place -= np.angle(np.exp(4j * np.pi * place).mean()) / (4 * np.pi)  # the beats often lag or lead as a whole
    off = np.abs(place - (4 * place).round() / 4).mean()
    if off > MOST_OFF_GRID or np.abs(place - (3 * place).round() / 3).mean() < off:
        raise JpdError(f"{midi}: swung, or not on its beats")
    place = (4 * place).round() / 4
    _, keep = np.unique(place * 1000 + notes["pitch"], return_index=True)  # a key that both tracks strike
    keep = keep[(place[keep] >= 0) & (place[keep] < downbeats[-1] - downbeats[0])]
    keep = keep[np.lexsort((notes["pitch"][keep], notes["onset_seconds"][keep]))]
    bars = np.zeros(len(downbeats) - 1, BAR)
    bars["start_quarters"], bars["length_quarters"] = downbeats[:-1] - downbeats[0], np.diff(downbeats)
    bars["beats"], bars["unit"], bars["number"] = np.diff(downbeats), 4, np.arange(len(bars)) + 1
    bars["fifths"] = _keys(folder / "key_audio.txt", beats[downbeats[:-1], 0])
    if np.mean(bars["beats"] == 4) < 0.9 or _waltzes(place[keep], notes["pitch"][keep]):
        raise JpdError(f"{midi}: its barlines are doubtful")
    written = np.zeros(len(keep), WRITTEN_NOTE)
    written["onset_quarters"], written["pitch"], written["staff"] = place[keep], notes["pitch"][keep], staff[keep]
    written["bar"] = np.searchsorted(bars["start_quarters"], place[keep], "right") - 1
    fifths = bars["fifths"][written["bar"]]
    written["spelling"], written["id"] = (7 * written["pitch"] - fifths + 3) % 12 + fifths - 3, ""
    order = reading_order(written)
    return Piece(
        folder.name,
        "pop909",
        "validation" if int(folder.name) % 25 == 0 else "train",
        work=folder.name,
        score=Score(written[order], bars),
        performance=make_performance(notes[keep], piano.pedals),
        written=np.arange(len(order)),
        played=order,
        engraved=False,
    )


def _waltzes(place: np.ndarray, pitch: np.ndarray) -> bool:
    """Whether the bass goes in threes, or avoids the first beat, under bars that are labelled in four."""
    bass = np.bincount((4 * place[pitch < np.percentile(pitch, 12) + 1]).astype(int), minlength=64)
    in_threes = max(bass[lag:] @ bass[:-lag] for lag in (12, 24)) > max(bass[lag:] @ bass[:-lag] for lag in (16, 32))
    return bool(in_threes or bass[::16].sum() < max(bass[beat::16].sum() for beat in (4, 8, 12)))


def _keys(path: Path, seconds: np.ndarray) -> np.ndarray:
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    fifths = []
    for _, _, name in rows:
        tonic, mode = name.split(":")
        place = "FCGDAEB".index(tonic[0]) - 1 + 7 * (tonic.count("#") - tonic[1:].count("b")) - 3 * (mode == "min")
        fifths.append((place + 6) % 12 - 6)
    return np.array(fifths)[np.maximum(np.searchsorted([float(row[0]) for row in rows], seconds) - 1, 0)]
