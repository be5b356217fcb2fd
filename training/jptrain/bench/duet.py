"""Play one hand of real performances to jpd, and compare its other hand with when the pianist really played it.

The playing goes through a JACK server in real time. With --at-once the same accompanist is run with no daemon, and
hears each key 5 ms late. The baseline extrapolates the last four onsets, and is told their places in the score.
"""

import argparse
import base64
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from jointpianist.duet.rehearsal import rehearse
from jointpianist.duet.simulation import follow, play_along
from jointpianist.formats.files import read_score
from jointpianist.model.checkpoint import Model, load_model
from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.practice.chords import HANDS
from jptrain.bench.cases import Case, read_cases
from jptrain.bench.duet_cases import Hands, baseline_errors, errors, figures, split
from jptrain.bench.passages import messages_of
from jptrain.bench.rig import Rig, jack_server, running_daemon

_DELAY_SECONDS, _BEGIN_SECONDS = 0.005, 1.0


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench duet", description=__doc__)
    parser.add_argument("cases", type=Path, nargs="+", help="CSVs with name, score, performance and alignment")
    parser.add_argument("--hands", nargs="+", choices=HANDS[1:], default=HANDS[1:], help="that are played in (both)")
    parser.add_argument("--seconds", type=float, default=np.inf, help="of each performance (all)")
    parser.add_argument("--limit", type=int, help="use only the first cases of each table")
    parser.add_argument("--at-once", action="store_true", help="with no daemon or ports")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    with ExitStack() as stack:
        accompany: Callable[[Case, Hands], np.ndarray]
        if args.at_once:
            accompany = partial(_at_once, load_model())
        else:
            data = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(jack_server())
            accompany = partial(_through_ports, stack.enter_context(running_daemon(args.jpd, data)))
        for table in args.cases:
            cases = read_cases(table, args.limit)
            for hand in args.hands:
                ours, theirs = [], []
                for case in cases:
                    hands = split(read_score(case.score), case.take, HANDS.index(hand), args.seconds)
                    if len(hands.wanted) and len(hands.playing.notes):
                        ours.append(errors(hands, accompany(case, hands)))
                        theirs.append(baseline_errors(hands))
                told = ("{:.0f} ms, {:.1f}% within 100".format(*figures(np.concatenate(e))) for e in (ours, theirs))
                notes, never = sum(map(len, ours)), np.isinf(np.concatenate(ours)).mean()
                print(
                    f"{table.stem}, {hand} hand in, {notes} notes: jpd {next(told)} ({never:.1%} not played); ", end=""
                )
                print(f"baseline {next(told)}", flush=True)


def _at_once(model: Model, _: Case, hands: Hands) -> np.ndarray:
    part, places = rehearse(hands.score, model, HANDS[3 - hands.staff]), follow(hands.score, hands.playing, hands.staff)
    return play_along(
        part, hands.playing, places, begin_seconds=hands.begin_seconds, delay_seconds=_DELAY_SECONDS
    ).notes


def _through_ports(rig: Rig, case: Case, hands: Hands) -> np.ndarray:
    """jpd's key presses, on the clock of the performance."""
    rig.ask("practice/start", data=base64.b64encode(case.score.read_bytes()).decode(), accompany=HANDS[3 - hands.staff])
    notes = ((onset, release - onset, *key) for onset, release, *key in hands.playing.notes.tolist())
    messages = [(at - hands.begin_seconds + _BEGIN_SECONDS, data) for at, data in messages_of(notes)]
    rig.heard.clear()
    sent = np.array([at for at, _ in rig.play([(max(at, 0), data) for at, data in messages])])
    rig.listen(1.0)
    rig.send_request("practice/stop")
    rig.listen(0.5)
    meant = hands.playing.notes["onset_seconds"]
    heard = np.zeros(len(rig.heard), PLAYED_NOTE)
    heard["pitch"], times = [pitch for _, pitch in rig.heard], np.array([at for at, _ in rig.heard])
    heard["onset_seconds"] = times - np.interp(times, sent, sent - meant)
    return heard
