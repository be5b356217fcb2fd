import numpy as np

from jointpianist.music.performance import PLAYED_NOTE
from jointpianist.transcription.decoding.hands import staves


def hands_of(pitches, lower_odds):
    presses = np.array([(index, index + 0.5, pitch, 64) for index, pitch in enumerate(pitches)], PLAYED_NOTE)
    return staves(presses, np.column_stack([np.zeros(len(pitches)), lower_odds])).tolist()


def test_a_doubtful_note_goes_to_the_hand_that_has_had_its_key_but_a_sure_one_stays():
    pitches, odds = [60] * 8 + [84, 36] * 6 + [60], [5] * 8 + [-9, 9] * 6
    assert hands_of(pitches, [*odds, -1])[-1] == 2
    assert hands_of(pitches, [*odds, -5])[-1] == 1
    assert hands_of([*pitches[:-1], 61], [*odds, -1])[-1] == 1
