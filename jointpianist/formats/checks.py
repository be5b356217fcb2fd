"""Look over a score that has been read for what will not be played as the page has it."""

from bisect import bisect_right

from jointpianist.formats.doubts import NOT_UNDERSTOOD
from jointpianist.formats.raw import RawScore
from jointpianist.music import route_words, tempo_words, words
from jointpianist.music.accompaniment import bare_bars
from jointpianist.music.harmony import is_no_chord, read_chord
from jointpianist.music.route import Route
from jointpianist.music.score import CLOSE_QUARTERS, Mark, Score
from jointpianist.music.text import BAR_REPEAT, plain


def find_doubts(raw: RawScore, score: Score) -> None:
    starts = score.bars["start_quarters"].tolist()

    def bar_at(quarters: float) -> int:
        return bisect_right(starts, quarters + CLOSE_QUARTERS) - 1

    _unread_words(raw, score)
    if score.jumps and not score.routes:
        for bar, doubt in Route(score).doubts:
            raw.doubts.add(bar, doubt)
    tempos = [mark for mark in score.directions if mark.kind == "tempo" and (mark.value or mark.text)]
    for mark in tempos:
        if not mark.value and tempo_words.names_only_a_dance(mark.text):
            raw.doubts.add(bar_at(mark.onset_quarters), "guessed a tempo for {}", mark.text)
    if tempos and (first := bar_at(tempos[0].onset_quarters)) > 2 and not tempo_words.tempo_ratio(tempos[0].text):
        raw.doubts.add(first, "this is the first tempo mark, so the tempo before it is a guess")
    chords = [mark for mark in score.directions if mark.kind == "chord"]
    slashes = [mark for mark in score.directions if mark.kind == "slash"]
    if chords and (slashes or bare_bars(score).any()):
        for mark in chords:
            if not read_chord(mark.text) and not is_no_chord(mark.text):
                raw.doubts.add(bar_at(mark.onset_quarters), "did not understand the chord {}", mark.text)
    for mark in slashes:
        if not chords or mark.onset_quarters < chords[0].onset_quarters - CLOSE_QUARTERS:
            raw.doubts.add(bar_at(mark.onset_quarters), "slashes with no chord symbol are silent")
    _overfull_bars(raw, score)


def _unread_words(raw: RawScore, score: Score) -> None:
    titles = plain(f"{score.title} {score.composer}")
    turning = any(jump.kind in ("da_capo", "dal_segno") for jump in score.jumps)
    weights = {text: _weight(text, turning) for text in {found.text for found in raw.words}}
    for text, bar, _, _, _ in raw.words:
        if weights[text] and plain(text) not in titles:
            raw.doubts.add(bar, NOT_UNDERSTOOD, text, weights[text])


def _weight(text: str, turning: bool) -> int:
    if words.meanings(text) or words.dynamic(text) != (None, False) or not (weight := words.asks_for_something(text)):
        return 0
    understood = (
        route_words.jump(text)
        or route_words.times_played(text)
        or (turning and route_words.with_repeats(text) is not None)
        or route_words.names_a_trio(text)
        or route_words.numbers_a_movement(text)
        or words.doubling(text) is not None
        or text == BAR_REPEAT
        or read_chord(text)
    )
    return 0 if understood else weight


def _overfull_bars(raw: RawScore, score: Score) -> None:
    """A bar that is much too long, or has a fermata, is a cadenza. One that is a little too long is a slip."""
    over = score.bars["length_quarters"] - 4 * score.bars["beats"] / score.bars["unit"]
    slips = (over > 0.01) & (over < 1 + CLOSE_QUARTERS)
    slips[score.notes["bar"][score.notes["marks"] & Mark.FERMATA > 0]] = False
    for bar in slips.nonzero()[0].tolist():
        raw.doubts.add(bar, "the bar holds more than its time signature, and is played in full")
