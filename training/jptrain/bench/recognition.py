"""How many takes are named for their piece, however they are played, and how many for a piece that they are not.

Each take is tried with all the scores, and again with its own left out, when any name is wrong.
"""

import argparse
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.music.performance import make_performance
from jointpianist.recognition.outline import score_outline, take_outline
from jointpianist.recognition.phrases import Phrase
from jointpianist.recognition.pieces import Repertoire
from jptrain.bench.cases import read_cases
from jptrain.bench.practising import excerpt, exercises, fumbled, ways

_PHRASE_NOTES = 24


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench recognition", description=__doc__)
    parser.add_argument("cases", type=Path, nargs="+", help="CSVs with name, score, performance and alignment")
    args = parser.parse_args(argv)
    cases = [case for table in args.cases for case in read_cases(table)]
    paths = sorted({case.score for case in cases})
    outlines, chance = [score_outline(read_score(path)) for path in paths], np.random.default_rng(0)
    everything, counts = Repertoire(outlines), defaultdict[str, Counter[str]](Counter)
    for path, take in cases:
        assert take.score
        assert take.performance
        own, staves = paths.index(path), np.zeros(len(take.performance.notes), int)
        staves[take.played] = take.score.notes["staff"][take.written]
        others = Repertoire(outlines[:own] + outlines[own + 1 :])
        for way, playing in ways(take.performance.notes, staves, chance):
            match = everything.recognise(outline := take_outline(playing))
            counts[way].update(["none" if match is None else "right" if match.score == own else "wrong"])
            counts[way]["without"] += others.recognise(outline) is not None
    print(f"{len(cases)} takes of {len(paths)} scores")
    for way, count in counts.items():
        right = count["right"] / (count.total() - count["without"])
        print(f"{way:<16} {right:.0%} right, {count['wrong']} wrong; with its score left out, {count['without']} named")
    named = [everything.recognise(take_outline(exercise)) is not None for exercise in exercises()]
    print(f"scales and arpeggios: {sum(named)} of {len(named)} named")
    _phrases([take.performance.notes for _, take in cases if take.performance], chance)


def _phrases(takes: list[np.ndarray], chance: np.random.Generator) -> None:
    outlines, found = [take_outline(make_performance(notes)) for notes in takes], Counter[str]()
    for own, notes in enumerate(takes):
        phrase = excerpt(notes, _PHRASE_NOTES, chance)
        phrase["pitch"] += chance.integers(-5, 7)
        for way, played in (("as played", phrase), ("with wrong notes", fumbled(phrase, chance))):
            with suppress(JpdError):  # too little of a line
                figures = (outline.figures for outline in outlines)
                places = Phrase(make_performance(played)).find(figures, lambda take: outlines[take].chords, 20)
                found[way] += own in [place.take for place in places]
    shares = ", ".join(f"{count / len(takes):.0%} {way}" for way, count in found.items())
    print(f"{_PHRASE_NOTES} notes in another key find their take: {shares}")
