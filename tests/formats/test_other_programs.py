"""MuseScore, verovio and partitura open what jpd writes, and find the same notes."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from jointpianist.formats.files import read_score
from jointpianist.formats.output import write_score
from jointpianist.music.score import Direction
from jointpianist.transcription.engraving.voices import assign_voices
from jpd import demo
from jptrain.bench import playback
from support.drafts import bars_of, random_draft, score_of, typed
from support.engraved import sounding

MUSESCORE = shutil.which("mscore3") or shutil.which("musescore3")
MASH = [(n % 3 / 48, (1 + 7 * n % 90) / 48, 21 + n, 0, 1 + (n < 40), 1, 0, 0) for n in range(88)]
SCORES = {
    "one note": typed("C4"),
    "one chord": typed("C4+E4+G4:4", lower=["C2+C3:4"]),
    "crossed voices": typed("r:2 D4", "C5:4"),
    "key-mash": assign_voices(score_of(MASH, bars_of([4.0]))),
    "signs": typed(
        "G4:1 B4:0!slashed C5:1!trill D5!mordent E5+G5+C6!arpeggio C7:1/3 D7 E7 F7:2 C5:3!fermata",
        lower=["r:1 C3!staccato G3 G3 C5 E5 G5 C2:3"],
        time=(3, 4),
        pickup=1,
        directions=(
            Direction("tempo", 0, 120),
            Direction("dynamic", 0, -2),
            Direction("pedal", 1, end_quarters=4),
            Direction("pedal", 4, end_quarters=7, text="Ped. simile"),
        ),
    ),
    **{f"random {seed}": assign_voices(random_draft(seed)) for seed in range(8)},
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scores")
    paths = {name: folder / f"{name}{'.mxl' if name == 'one chord' else '.musicxml'}" for name in SCORES}
    for name, path in paths.items():
        write_score(SCORES[name], path)
    return paths


def musescore(paths, suffix):
    """Converts the files, and returns what MuseScore had to say about them. It exits with 0 whatever it finds."""
    job = paths[0].with_name("job.json")
    job.write_text(json.dumps([{"in": str(path), "out": str(path.with_suffix(suffix))} for path in paths]))
    home = {"HOME": str(job.parent), "XDG_RUNTIME_DIR": str(job.parent), "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run([MUSESCORE, "-j", job], env=os.environ | home, capture_output=True, text=True, check=True)
    progress = ("convert <", "to <", "... success")
    return [line for line in done.stderr.splitlines() if not line.strip().startswith(progress)]


@pytest.mark.skipif(not MUSESCORE, reason="MuseScore 3 is not installed")
class TestMuseScore:
    def test_has_no_complaint(self, files):
        assert musescore(list(files.values()), ".mscx") == []

    def test_would_complain_of_a_bar_that_does_not_add_up(self, files, tmp_path):
        faulty = tmp_path / "faulty.musicxml"
        faulty.write_text(files["one note"].read_text().replace("<type>quarter", "<type>half", 1))
        assert musescore([faulty], ".mscx")

    def test_finds_the_same_notes(self, files):
        musescore(list(files.values()), ".xml")
        for name, path in files.items():
            assert sounding(read_score(path.with_suffix(".xml"))) == sounding(SCORES[name]), name


def test_verovio_has_no_complaint(files):
    script = (
        "import sys, verovio\n"
        "for path in sys.argv[1:]:\n"
        "    toolkit = verovio.toolkit()\n"
        "    toolkit.setOptions({'breaks': 'none'})\n"  # a random bar can be wider than a page
        "    assert toolkit.loadFile(path) and toolkit.renderToSVG(1)"
    )
    # A process of its own, because the log's level is global and drawing turns it off.
    done = subprocess.run([sys.executable, "-c", script, *files.values()], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.filterwarnings("ignore:ignoring direction type", "ignore:error parsing")
@pytest.mark.parametrize("name", SCORES)
def test_partitura_finds_the_same_notes(files, name):
    import partitura

    (part,) = partitura.load_musicxml(files[name]).parts
    step = 48 / part.quarter_duration_map(0)
    found = [(round(step * n.start.t), round(step * n.duration_tied), n.midi_pitch) for n in part.notes_tied]
    assert sorted(found) == sounding(SCORES[name])


@pytest.mark.skipif(not shutil.which("mscore3"), reason="MuseScore 3 is not installed")
def test_musescore_plays_the_demos_scores_with_the_same_notes_and_repeats(tmp_path, capsys):
    playback.run([str(demo.SCORE.parent), "--cache", str(tmp_path)])
    assert re.findall(r"(quarters|notes) +within.* 2 of 2", capsys.readouterr().out) == ["quarters", "notes"]
