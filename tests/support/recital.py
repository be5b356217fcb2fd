"""Three short pieces, each with its score and one way of playing it, for the tests of training."""

import numpy as np

from jointpianist.formats.files import write_performance
from jointpianist.formats.output import musicxml_text
from jointpianist.music.performance import PLAYED_NOTE, make_performance
from support.drafts import typed

SCORES = {
    "minuet": typed(
        "D5:1 G4:1/2 A4 B4 C5 D5:1 G4 G4 E5 C5:1/2 D5 E5 F#5 G5:1 G4 G4 "
        "C5 D5:1/2 C5 B4 A4 B4:1 C5:1/2 B4 A4 G4 F#4:1 G4:1/2 A4 B4 G4 A4:3",
        lower=["G3:2 A3:1 B3:3 C4 B3 A3 G3 D4:1 B3 G3 D3:3"],
        time=(3, 4),
        fifths=1,
    ),
    "ode": typed(
        "A4:1 A4 Bb4 C5 C5 Bb4 A4 G4 F4 F4 G4 A4 A4:3/2 G4:1/2 G4:2 D5:1 Bb4 G4 E4 G4:3/2 F4:1/2 F4:2",
        lower=["F2+F3:2 A2 C3 E3 D3 Bb2 C3+E3:4 G2:2 C2+Bb2 F2+A2+C3:4"],
        fifths=-1,
    ),
    "greensleeves": typed(
        "B4:1/2 D5:1 E5:1/2 F#5:3/4 G5:1/4 F#5:1/2 E5:1 C#5:1/2 A4:3/4 B4:1/4 C#5:1/2 "
        "D5:1 B4:1/2 B4:3/4 A#4:1/4 B4:1/2 C#5:1 A#4:1/2 F#4:3/2",
        lower=["r:1/2 B2+F#3:3/2 D3 A2+E3 C#3 G2+D3 E3 F#2+C#3 F#3"],
        time=(6, 8),
        fifths=2,
        pickup=0.5,
    ),
}
TEMPOS = {"minuet": 132, "ode": 108, "greensleeves": 76}


def played(name, seed=0):
    """With a swell in each phrase, a louder tune, some rubato and uneven fingers."""
    written, rng = SCORES[name].notes, np.random.default_rng([seed, *name.encode()])

    def seconds(quarters):
        return (quarters + 0.15 * np.sin(quarters * 0.8)) * 60 / TEMPOS[name]

    notes = np.zeros(len(written), PLAYED_NOTE)
    notes["pitch"] = written["pitch"]
    notes["onset_seconds"] = 0.5 + seconds(written["onset_quarters"]) + 0.011 * written["staff"]
    notes["release_seconds"] = 0.5 + seconds(written["onset_quarters"] + 0.9 * written["value_quarters"])
    swell = 14 * np.sin(written["onset_quarters"] / 2) + rng.normal(0, 5, len(notes))
    notes["velocity"] = 86 - 14 * written["staff"] + swell
    return make_performance(notes)


def write_recital(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, score in SCORES.items():
        (folder / f"{name}.musicxml").write_text(musicxml_text(score), "utf-8")
        write_performance(played(name), folder / f"{name}.mid")
    return folder
