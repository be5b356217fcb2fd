"""What words and metronome marks say about the tempo."""

import re
from functools import lru_cache
from typing import NamedTuple

from jointpianist.music.manners import unknown_words
from jointpianist.music.text import (
    EIGHTH,
    HALF,
    NOTE_QUARTERS,
    QUARTER,
    SIXTEENTH,
    TRIPLET,
    WHOLE,
    as_words,
    plain,
    says,
)

# Quarter notes a minute in common time. Earlier entries win: "allegro moderato" is no plain allegro.
_TEMPOS = {
    r"prestissimo|so (rasch|schnell) wie moglich": 190,
    r"allegro (molto|assai|vivace|con (brio|fuoco))|molto allegro|sehr (schnell|rasch|lebhaft)|tres (vif|vite)": 152,
    r"allegro (moderato|(ma )?non (troppo|tanto)|maestoso)|nicht (zu )?(schnell|rasch|geschwind)": 112,
    r"not (too )?fast": 96,
    r"andante (con moto|mosso)|nicht (zu )?langsam|etwas bewegt": 88,
    r"(adagio|lento|largo) (molto|assai)|molto (adagio|lento)|sehr langsam|tres lent": 42,
    r"presto": 172,
    r"vivacissim\w+|vivace|vivo|vif|vite|rapide": 148,
    r"allegretto|moderately fast": 104,
    r"allegro|schnell|rasch|geschwind|lebhaft|fast|quick(ly)?|lively|brisk(ly)?": 130,
    r"andantino": 84,
    r"andante|gehend|allant": 74,
    r"moderato|massig|modere(ment)?|moderate(ly)?": 96,
    r"adagietto|larghetto": 62,
    r"adagio|lento|langsam|lent(ement|amente)?|slow(ly)?": 54,
    r"largo|grave|breit": 46,
    r"minuet(to)?|menuet(to?)?|marcia|march|marche|marsch|bewegt|munter|anime|animato|agitato": 116,
    r"valse|waltz|walzer|scherzo|mazurka": 160,
    r"maestoso|ruhig|tranquillo|calme|feierlich": 72,
}
_MOODS = r"animato|agitato|maestoso|tranquillo|calme|ruhig|breit|grave|feierlich|anime|bewegt|vivo"
_EAGER = r"animato|agitato|anime|bewegt|munter"
_VAGUE = rf"{_EAGER}|maestoso|ruhig|tranquillo|calme|feierlich|breit"
_STEP = 1.18  # più mosso
_DANCES = r"m[ei]nuet\w*|marcia|marche?|marsch|valse|waltz|walzer|scherzo|mazurka"
_CAUTIONS = r"^\W*(but |aber |doch |mais |ma )?(not|nicht|non|pas|never|don.t)"
_ENGLISH = r"fast\w*|slow\w*|quick\w*|lively|brisk\w*|moderate\w*|march|grave"  # which prose has too
_FASTER = (
    r"piu (mosso|moto|allegro|vivo|vivace|presto|animato|agitato)|meno (lento|adagio)"
    r"|schneller|rascher|lebhafter|bewegter|belebter|geschwinder|plus (vite|vif|anime|rapide)|moins lent|faster"
)
_SLOWER = (
    r"meno (mosso|moto|allegro|vivo|presto)|piu (lento|adagio|largo|tranquillo|sostenuto)|langsamer|ruhiger|breiter"
    r"|plus (lent|lentement|calme|large)|moins (vite|vif)|slower"
)
_RATIOS = {
    r"doppio (piu )?lento|half[- ](time|tempo|speed)|twice as slow|doppelt so langsam|halb so (schnell|rasch)"
    r"|halbes tempo|(le double|deux fois) plus lent": 0.5,
    r"doppio (movimento|mov|tempo|piu mosso)|double[- ](time|tempo|speed)|twice as fast|doppelt so (schnell|rasch)"
    r"|doppeltes tempo|(le double|deux fois) plus vite": 2.0,
}
_SAME_BEAT = r"l.? ?istesso|lo stesso|meme mouv\w*|same (tempo|beat)|dasselbe (tempo|zeitmass)"
_PACE = r"(tempo|temp\.|tiempo|mouv\w*|mvt|zeitmass|zeitmaass|bewegung|speed|темп)"
_RETURNS = (
    rf"{_PACE}\.? ?(i|1|[1i]\.? ?m?o|primo|primitivo|initiale?|iniziale|d[iu] prima|d[eu]l? (comincio|principio|debut))"
    rf"|(1\.? ?(er?|st|m?o|tes)?|i\.?(er|m?o)?|premier|prim(o|er)|erste[smn]?|first|original|opening)\.? ?{_PACE}"
    r"|wie (zuerst|(zu|am|im) anfang|anfangs)|come (prima|al principio)|comme au debut|as at first"
    r"|(anfangs|haupt)(tempo|zeitmass)",
    rf"{_PACE} (ii|2|secondo)|(2 ?(e|eme|nd)|second|zweites) {_PACE}",
)
_LETTERS = dict(zip("whqex", (WHOLE, HALF, QUARTER, EIGHTH, SIXTEENTH), strict=True))  # in a music font
_NAMES = {
    "half|minim|halbe|blanche": HALF,
    "quarter|crotchet|viertel|noire|semiminima": QUARTER,
    "eighth|quaver|achtel|croche|croma": EIGHTH,
}
_NOTE = rf"({TRIPLET}?)([{''.join(NOTE_QUARTERS)}]|(?<![^\W\d])[whqex](?![^\Wkd\d])) ?([.kd]?\.?)"
_COUNT = r"(?:(?:ca?|circa|env|approx|about|etwa|um)\.? ?|[~≈] ?)?(\d{2,3}(?:[.,]\d+)?)(?!\d)"
_FIGURE = re.compile(rf"{_NOTE} ?[=≈] ?{_COUNT}")
_BARE_FIGURE = re.compile(
    rf"(?:\bM\.? ?M\b\.?|\b(?:bpm|tempo)\b|(?<!\w)(?<!\w )=)[ :=]*{_COUNT}|\b{_COUNT}(?: ?[-–] ?\d+)? ?b\.?p\.?m", re.I
)
_EQUATION = re.compile(rf"{_NOTE} ?= ?{_NOTE}(?! ?[♩♪])")


class Figure(NamedTuple):
    a_minute: float
    quarters: float | None  # in what is counted, if the mark says


def metronome_mark(text: str) -> Figure | None:
    if not plain(text) or not re.search(r"\d\d", text):
        return None
    for names, note in _NAMES.items():
        text = re.sub(rf"(?i)\bdotted (?:{names})( note)?\b", f"{note}.", text)
        text = re.sub(rf"(?i)\b(?:{names})( note)?\b", note, text)
    if found := _FIGURE.search(text):
        return Figure(float(found[4].replace(",", ".")), _quarters(*found.groups()[:3]))
    found = _BARE_FIGURE.search(text)
    return Figure(float((found[1] or found[2]).replace(",", ".")), None) if found else None


def equation(text: str) -> tuple[float, float] | None:
    """The values on the two sides of a mark such as ♩ = ♩., in quarter notes."""
    found = _EQUATION.search(text)
    return (_quarters(*found.groups()[:3]), _quarters(*found.groups()[3:])) if found else None


def _quarters(triplet: str, note: str, dots: str) -> float:
    return NOTE_QUARTERS[_LETTERS.get(note, note)] * (2 - 0.5 ** len(dots)) * (2 / 3 if triplet else 1)


@lru_cache(4096)
def word_tempo(text: str) -> float | None:
    """The usual tempo of a word such as Andante, in quarter notes a minute of common time."""
    return next((float(tempo) for pattern, tempo in _TEMPOS.items() if says(pattern, text)), None)


def tempo_ratio(text: str) -> float | None:
    """What words such as più mosso or doppio movimento multiply the tempo by."""
    if not says("feel", text) and (exact := next((ratio for words, ratio in _RATIOS.items() if says(words, text)), 0)):
        return exact
    step = bool(says(_FASTER, text)) - bool(says(_SLOWER, text))
    return _STEP ** (step * degree(text)) if step else None


def mood_ratio(text: str) -> float | None:
    """What a heading such as Animato or Tranquillo does to a tempo that is already set, if it names no other."""
    if word_tempo(as_words(_VAGUE).sub("", plain(text))) or not says(_VAGUE, text):
        return None
    return _STEP ** (degree(text) * (1 if says(_EAGER, text) else -1))


def degree(text: str) -> float:
    """How much of a change words ask for: poco is less than 1, and molto more."""
    if says(r"molt\w+|assai|sehr|viel|tres|beaucoup|much|stark", text):
        return 1.6
    little = r"(?<!poco a )poco(?! a poco)|poch\w+|(?<!peu a )peu(?! a peu)|etwas|wenig|little|slight\w*"
    return 0.55 if says(rf"{little}|smorz\w*|morendo|calando", text) else 1.0


def keeps_the_beat(text: str) -> bool:
    return bool(says(_SAME_BEAT, text))


def returns_to(text: str) -> int:
    """1 for words that go back to the opening tempo (Tempo I), 2 for Tempo II, else 0."""
    return next((number for number, pattern in enumerate(_RETURNS, 1) if says(pattern, text)), 0)


def sets_a_tempo(text: str) -> bool:
    """In lower case "agitato" is a manner of playing; with a capital it heads a section."""
    heading = text if is_capitalised(text) else as_words(f"{_MOODS}|{_DANCES}").sub("", plain(text))
    return bool(word_tempo(heading) or tempo_ratio(text) or equation(text) or keeps_the_beat(text))


def is_capitalised(text: str) -> bool:
    return text.lstrip("([ ")[:1].isupper()


def only_mentions_a_tempo(text: str) -> bool:
    """Whether words are a caution ("not too fast") or prose, and so leave a tempo that is already set alone."""
    if says(_CAUTIONS, text):
        return True
    if equation(text) or returns_to(text):
        return False
    vocabulary = as_words(
        "|".join([*_RATIOS, _SAME_BEAT, _FASTER, _SLOWER, *_TEMPOS, _PACE, "swing|shuffle|blues|time|pace|still"])
    )
    others = unknown_words(vocabulary.sub("", plain(text)))
    if not vocabulary.search(as_words(_ENGLISH).sub("", plain(text))) or text.startswith(("*", "NB")):
        return bool(others)
    return len(others) > (5 if is_capitalised(text) else 3 if tempo_ratio(text) else 1)


def names_only_a_dance(text: str) -> bool:
    return bool(says(_DANCES, text)) and not word_tempo(as_words(_DANCES).sub("", plain(text)))
