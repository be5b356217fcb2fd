"""What words say about the way through a score."""

import re
from functools import lru_cache

from jointpianist.music import limits
from jointpianist.music.score import Goal, JumpKind
from jointpianist.music.text import plain, says

_JUMPS: list[tuple[JumpKind, str]] = [
    ("dal_segno", r"d\. ?s|^ds|d\W{0,2}al\W{0,2}s(egno)?|d\. segno|vom zeichen|from the sign|^\W*(al segno|au signe)"),
    ("da_capo", r"d\. ?c|^dc|d(a|\W) ?capo|von (vorne?|anfang) bis|from the (beginning|top)"),
    ("to_coda", r"^\W*((last time|2nd time|second time|2x|go|jump|skip|poi)\W+)*(to|al|alla|zur|a la)( the)? coda"),
    ("fine", r"^\W*(il )?(fine|fin|ende)\W*$"),
    ("coda", r"^\W*coda(\W+coda)?( (\d|i+))?\W*$"),
    ("segno", r"^\W*segno(\W+segno)?( \d)?\W*$"),
]
_GOALS: list[tuple[Goal, str]] = [
    ("coda", r"coda"),
    ("fine", r"(?<!senza )(fine|fin|ende)"),
    ("segno", r"(?<!d\W)(al|sino? al|zum|to the) (segno|zeichen|sign)"),
]
_REPEATS = r"(repe\w*|rep|rip\w*|replic\w*|wiederholung\w*|wdh|reprises?)"
_NUMBERS = {
    2: "two|due|zwei|deux", 3: "three|tre|drei|trois", 4: "four|quattro|vier|quatre", 5: "five|cinque|funf|cinq",
    6: "six|sei|sechs", 7: "seven|sette|sieben|sept", 8: "eight|otto|acht|huit",
}  # fmt: skip
_COUNT = re.compile(
    r"\W*(?P<verb>play|repeat|rep\.|ripetere|jouer)?\W*"
    r"(?:(?P<before>\d{1,3})[ -]?(?:x(?:'?s)?|times|volte|mal|fois)|x ?(?P<after>\d{1,3}))"
    r"(?: (?:spielen|total|in all|through|wiederholen))?\W*"
)


@lru_cache(4096)
def jump(text: str) -> JumpKind | None:
    """The jump that words such as "D.C. al Fine" stand for."""
    kinds = [kind for kind, pattern in _JUMPS if says(pattern, text)]
    return "da_capo" if "da_capo" in kinds and says(_GOALS[2][1], text) else next(iter(kinds), None)


def goal(text: str) -> Goal:
    """Where the words of a da capo or dal segno say that it ends."""
    found = [goal for goal, pattern in _GOALS if says(pattern, text)]
    return "segno" if "segno" in found and jump(text) == "da_capo" else next((g for g in found if g != "segno"), "")


@lru_cache(4096)
def with_repeats(text: str) -> bool | None:
    """Whether words ask for the repeats after a da capo, or against them. None if they say neither."""
    if says(rf"(senza|without|no|ohne|sans|w/o) (\w+ )?{_REPEATS}", text):
        return False
    return True if says(rf"(con|colla|colle|with|mit|avec|take|w/) ?(\w+ )?{_REPEATS}", text) else None


@lru_cache(4096)
def times_played(text: str) -> int | None:
    """How often words such as "3x" or "play four times" have a section played. "Repeat twice" makes three."""
    words = plain(text).replace("×", "x").replace("repeat twice", "3x").replace("twice", "2x").replace("thrice", "3x")
    for number, names in _NUMBERS.items():
        words = re.sub(rf"\b({names})(?=\b|mal)", str(number), words)
    found = _COUNT.fullmatch(words)
    return int(found["before"] or found["after"]) if found else None


def passes_named(text: str) -> tuple[int, ...]:
    """The numbers on an ending's bracket, as in "1, 3" or "1.-3."."""
    passes = [int(digits) for digits in re.findall(r"\d{1,6}", text)]
    if len(passes) == 2 and re.search("[-–]", text):
        return tuple(range(passes[0], min(passes[1], limits.REPEAT_TIMES + 1) + 1))
    return tuple(passes)


def names_a_trio(text: str) -> bool:
    """Whether a heading names the middle of a movement, from which a da capo goes back to the part before."""
    second = r"(m[ei]nuet\w*|gavott?[ea]|bourree|passepied|rigaudon) (ii|2\w*|second\w*)"
    return bool(says(rf"trio|alternativo|minore?|maggiore|musette|{second}", text))


def returns_to_the_trio(text: str) -> bool:
    return bool(says(r"^\W*(trio\W+(da ?capo|d\. ?c)|(da ?capo|d\. ?c)\W+(del |il )?trio)", text))


def numbers_a_movement(text: str) -> bool:
    return re.match(r"([IVX]{1,4}|N[or]\.? ?\d{1,2})(\.? +[A-ZÀ-Ý]|\.?$)", text) is not None
