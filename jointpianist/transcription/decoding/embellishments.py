"""Key presses that are written as signs or small notes, or not at all."""

import numpy as np

from jointpianist.model.live.vocabulary import Role
from jointpianist.music.score import Mark
from jointpianist.transcription.hearing import Odds

SURE_ORNAMENT, SURE_SLIP = 0.6, 0.7
_BRUSH_SECONDS = 0.12
# A ghost's velocity is below this share of its softer neighbours', or more as the model doubts it.
_GHOST_SHARE, _DOUBTED_GHOST_SHARE, _LEAST_DOUBT = 0.4, 0.15, 0.2
_RUN_SECONDS = 0.22  # the longest gap inside an ornament
_GRACE_SECONDS = 0.5  # the longest from a grace note to the next note of its hand
_TOGETHER_SECONDS = 0.025
_REACH = 12  # key presses


def ornaments(presses: np.ndarray, odds: Odds) -> tuple[np.ndarray, np.ndarray]:
    """The Mark that each press gets for the ornament played on it, and whether a press is part of another's."""
    onset, pitch = presses["onset_seconds"], presses["pitch"]
    marks, absorbed = np.zeros(len(presses), int), np.zeros(len(presses), bool)
    ornamental = np.exp(odds["role"][:, Role.ORNAMENT]) > SURE_ORNAMENT
    for run in _runs(presses, np.flatnonzero(ornamental)):
        near = np.arange(*np.searchsorted(onset, [onset[run[0]] - _RUN_SECONDS, onset[run[-1]] + 0.1]))
        near = near[~ornamental[near] & np.isin(pitch[near], pitch[run])]
        if len(near):
            host = near[np.argmax(odds["trill"][near, 1] - 4 * (onset[near] - onset[run[0]]).clip(0))]
        else:
            host, run = run[0], run[1:]
        steps = pitch[run] - pitch[host]
        if len(run) < 2 or not steps.any() or np.abs(steps).max() > 4:
            continue
        if len(run) == 2:
            marks[host] = Mark.INVERTED_MORDENT if steps.max() > 0 else Mark.MORDENT
        else:
            marks[host] = Mark.TURN if len(run) <= 4 and steps.min() < 0 < steps.max() else Mark.TRILL
        absorbed[run] = True
    return marks, absorbed


def _runs(presses: np.ndarray, members: np.ndarray) -> list[list[int]]:
    runs: list[list[int]] = []
    onset, pitch = presses["onset_seconds"], presses["pitch"]
    for press in members.tolist():
        for run in runs[:-3:-1]:  # both hands may be trilling
            if onset[press] - onset[run[-1]] < _RUN_SECONDS and abs(pitch[press] - pitch[run[0]]) <= 4:
                run.append(press)
                break
        else:
            runs.append([press])
    return runs


def unmeant(presses: np.ndarray, odds: Odds, absorbed: np.ndarray) -> np.ndarray:
    """The presses that stay in the take, but off the page."""
    return _brushed(presses, odds, absorbed) | _ghosts(presses, odds)


def _ghosts(presses: np.ndarray, odds: Odds) -> np.ndarray:
    """Notes far softer than nearly all around them, such as a transcriber of recordings makes of overtones."""
    velocity = presses["velocity"].clip(1).astype(float)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(velocity, _REACH, "reflect"), 2 * _REACH + 1)
    share = velocity / np.sort(around, 1)[:, 2 * _REACH // 3]
    doubt = np.exp(odds["role"][:, Role.SLIP])
    return (share < _GHOST_SHARE + doubt * _DOUBTED_GHOST_SHARE) & (doubt > _LEAST_DOUBT)


def _brushed(presses: np.ndarray, odds: Odds, absorbed: np.ndarray) -> np.ndarray:
    """Keys that a finger only caught on its way to a louder neighbour."""
    onset, pitch, velocity = presses["onset_seconds"], presses["pitch"], presses["velocity"]
    doubted = (np.exp(odds["role"][:, Role.SLIP]) > SURE_SLIP) & (presses["release_seconds"] - onset < _BRUSH_SECONDS)
    found = np.zeros(len(presses), bool)
    for press in np.flatnonzero(doubted).tolist():
        near = slice(*np.searchsorted(onset, onset[press] + np.array([-0.08, 0.08])))
        beside = np.isin(np.abs(pitch[near] - pitch[press]), (1, 2)) & (velocity[near] > velocity[press])
        found[press] = (beside & ~doubted[near] & ~absorbed[near]).any()
    return found


def graces(presses: np.ndarray, odds: Odds, staff: np.ndarray, absorbed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The press that each one leads to (itself for a main note), and how many places before it a grace note is."""
    onset = presses["onset_seconds"]
    goal, place = np.arange(len(presses)), np.zeros(len(presses), int)
    for press in np.flatnonzero((np.exp(odds["role"][:, Role.GRACE]) > 0.5) & ~absorbed)[::-1].tolist():
        for later in range(press + 1, min(press + _REACH, len(presses))):
            gap = onset[later] - onset[press]
            if staff[later] == staff[press] and not absorbed[later] and gap < _GRACE_SECONDS:
                together = gap < _TOGETHER_SECONDS
                if place[later] or not together:
                    goal[press], place[press] = goal[later], place[later] + (not together)
                    break
    return goal, place
