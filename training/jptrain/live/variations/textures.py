"""A score's tune in another texture: over a stock accompaniment, doubled in both hands, or turned into an exercise."""

import numpy as np

from jointpianist.notation.metre import beat_quarters
from jptrain.corpora.piece import Piece
from jptrain.live.arranging import arranged
from jptrain.live.variations.harmony import Chord, harmonies
from jptrain.live.variations.passage import FEWEST_NOTES, Row, notes_of, rewritten, time_of

# A step is the chord tones struck, counted up from the bass; a to c lie below it, "-" holds and "." rests.
FIGURES = {
    1: ["012", "012", "0", "0", "a0", "02"],
    2: ["0 12", "0 2", "0 3", "012 012", "a 012", "01 2", "0 .", "012 .", ". 012", "a0 123"],
    3: [
        "0 1 2", "0 12 12", "0 12 12", "a 012 012", "0 2 1", "0 2 3", "012 012 012", "0 2 4",
        "0 12 -", "0 - 2", "012 . .", ". 012 012",
    ],
    4: [
        "0 2 1 2", "0 2 1 2", "0 2 1 2", "0 1 2 1", "0 1 2 3", "0 2 3 2", "0 3 0 3", "0 2 4 2", "a 012 c 012",
        "0 12 12 12", "012 012 012 012", "0 - - 2", "0 1 2 -", "0 2 3 -", ". 0 1 2", "0 12 - 12",
    ],
    6: [
        "0 2 1 2 1 2", "0 1 2 3 2 1", "0 2 3 4 3 2", "0 2 4 2 4 2", "0 1 2 1 2 1", "0 2 3 4 - -", "0 2 4 5 4 2",
        "a 012 012 c 012 012", "0 - 12 12 - 12", "a c 1 0 1 c",
    ],
    8: [
        "0 2 3 4 5 4 3 2", "0 2 1 2 1 2 1 2", "0 - - 2 - - 3 -", "0 2 3 4 - - - -", "0 2 3 2 4 2 3 2",
        "0 - - 12 0 - 12 -",
    ],
    9: ["0 2 3 4 3 2 4 3 2", "0 1 2 3 2 1 2 1 2", "0 2 4 5 - - - - -"],
    12: ["0 2 3 4 5 6 7 6 5 4 3 2", "0 2 1 2 1 2 1 2 1 2 1 2"],
}  # fmt: skip
_SCALES = ((0, 2, 4, -1, 1, 3, 5), (0, 2, -3, -1, 1, -4, 5), (0, 4, 1), (0, -3, 1))  # on the line of fifths


def accompanied(piece: Piece, rng: np.random.Generator) -> Piece | None:
    """`piece` is a run of like bars. Its harmony becomes a figure under the tune, or now and then over it."""
    assert piece.score
    score, time = piece.score, time_of(piece.score)
    tune = arranged(score, "tune" if rng.random() < 0.7 else "right", rng)[0].notes
    if len(tune) < FEWEST_NOTES / 2:
        return None
    beat = beat_quarters(*time)
    beats, compound = round(4 * time[0] / time[1] / beat), round(beat * 8) % 3 == 0
    divisions, odds = ((1, 3, 6), (0.2, 0.68, 0.12)) if compound else ((1, 2, 3, 4), (0.36, 0.39, 0.14, 0.11))
    division = int(rng.choice(divisions, p=odds))
    spans = [span for span in range(1, beats + 1) if beats % span == 0 and span * division in FIGURES]
    span = spans[-1] if rng.random() < 0.5 else int(rng.choice(spans))  # beats that the figure lasts
    span = 1 if division == 3 and rng.random() < 0.6 else span
    held = beats if rng.random() < 0.5 else max(span, 2 - beats % 2)  # beats that a harmony lasts
    figures = [str(rng.choice(FIGURES[span * division])).split() for _ in range(2)]
    above, lowest, step = rng.random() < 0.12, int(rng.integers(41, 52)), beat / division
    edges = np.arange(0, score.quarters + 1e-4, held * beat)
    rows = []
    for start, chord in zip(edges, harmonies(score, edges), strict=False):
        if chord and start >= score.notes["onset_quarters"][0] - beat / 2:
            figures = figures[::-1] if rng.random() < 0.06 else figures
            at_rest = rng.random() < (0.7 if start == edges[-2] else 0.07)
            steps = ["012", *"-" * (held * division - 1)] if at_rest else figures[0] * (held // span)
            rows += _figure(steps, chord, lowest, start, step)
    if not rows:
        return None
    figure = notes_of(rows, 1 if above else 2)
    if above:
        tune["pitch"] -= 12 * round((np.median(tune["pitch"]) - 52) / 12)
        tune["staff"], figure["pitch"] = 2, figure["pitch"] + 12 * np.ceil((np.median(tune["pitch"]) + 7 - lowest) / 12)
    elif np.percentile(tune["pitch"], 15) < np.percentile(figure["pitch"], 95):
        tune["pitch"] += 12
    return rewritten(piece, np.concatenate([tune, figure]), time, score.bars["fifths"])


def _figure(steps: list[str], chord: Chord, lowest: int, start: float, step: float) -> list[Row]:
    rows = []
    for index, tones in enumerate(steps):
        if tones not in "-.":
            lasting = next(
                (count for count, later in enumerate(steps[index + 1 :], 1) if later != "-"), len(steps) - index
            )
            for tone in tones:
                height = int(tone) if tone.isdigit() else ord(tone) - ord("d")
                rows.append((start + index * step, lasting * step, *chord.tone(height, lowest)))
    return rows


def doubled(piece: Piece, rng: np.random.Generator) -> Piece | None:
    """One hand's line in both hands, an octave or two apart."""
    assert piece.score
    notes = piece.score.notes
    staff = int(rng.integers(1, 3))
    line = notes[(notes["staff"] == staff) & (notes["voice"] <= 1)]
    line = line[np.unique(line["onset_quarters"].round(4), return_index=True)[1]]
    if len(line) < FEWEST_NOTES:
        return None
    other = line.copy()
    other["staff"], other["pitch"] = 3 - staff, other["pitch"] + (2 * staff - 3) * rng.choice([12, 12, 24])
    return rewritten(piece, np.concatenate([line, other]), time_of(piece.score), piece.score.bars["fifths"])


def exercise(piece: Piece, rng: np.random.Generator) -> Piece:
    """Scales or arpeggios in the piece's key, up and down, in both hands."""
    assert piece.score
    fifths, scale = int(piece.score.bars["fifths"][0]), _SCALES[rng.integers(len(_SCALES))]
    tonic = fifths + 3 * (-3 in scale)
    octaves = int(rng.integers(1, 5))
    step, top = (1 / 2, 1 / 2, 1 / 3, 1 / 4)[octaves - 1], octaves * len(scale)
    degrees = np.append(np.tile(top - np.abs(np.arange(-top, top)), rng.integers(1, 4)), 0)
    lasting = np.full(len(degrees), step)
    lasting[-1] = 4 * np.ceil(len(degrees) * step / 4) - (len(degrees) - 1) * step
    degrees, lasting = (np.tile(column, -(-160 // len(column))) for column in (degrees, lasting))
    steps, onsets = np.array(scale)[degrees % len(scale)], np.cumsum(lasting) - lasting
    pitches = 50 - 5 * octaves + (7 * tonic - 50 + 5 * octaves) % 12 + 7 * steps % 12 + 12 * (degrees // len(scale))
    apart = rng.choice([12, 12, 12, 24]) if octaves < 4 else 12
    hands = [
        notes_of(list(zip(onsets, lasting, pitches + raised, tonic + steps, strict=True)), staff)
        for staff, raised in ((1, apart), (2, 0))
    ]
    return rewritten(piece, np.concatenate(hands), (4, 4), np.full(round(lasting.sum() / 4), fifths))
