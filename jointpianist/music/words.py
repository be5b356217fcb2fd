"""What the words in a score mean, in Italian, German, French and English."""

import re
import unicodedata
from functools import lru_cache

from jointpianist.music.score import DirectionKind, JumpKind

LEVELS = {"ppp": -4.0, "pp": -3.0, "p": -2.0, "mp": -0.5, "mf": 0.5, "f": 2.0, "ff": 3.0, "fff": 4.0}

# Quarter notes a minute in common time. Earlier entries win: "allegro moderato" is no plain allegro.
_TEMPOS = {
    r"prestissimo|so (rasch|schnell) wie moglich": 190,
    r"allegro (molto|assai|vivace|con (brio|fuoco))|molto allegro|sehr (schnell|rasch|lebhaft)|tres (vif|vite)": 152,
    r"allegro (moderato|(ma )?non (troppo|tanto)|maestoso)|nicht (zu )?(schnell|rasch|geschwind)": 112,
    r"andante (con moto|mosso)|nicht (zu )?langsam|etwas bewegt": 88,
    r"(adagio|lento|largo) (molto|assai)|molto (adagio|lento)|sehr langsam|tres lent": 42,
    r"presto": 172,
    r"vivacissim\w+|vivace|vivo|vif|vite|rapide": 148,
    r"allegretto|moderately fast": 104,
    r"allegro|schnell|rasch|geschwind|lebhaft|fast|quick(ly)?|lively|brisk(ly)?": 130,
    r"andantino": 84,
    r"andante|gehend|allant": 74,
    r"moderato|massig|modere(ment)?|moderate(ly)?|not (too )?fast": 96,
    r"adagietto|larghetto": 62,
    r"adagio|lento|langsam|lent(ement)?|slow(ly)?": 54,
    r"largo|grave|breit": 46,
    r"minuet(to)?|menuet(to?)?|marcia|march|marche|marsch|bewegt|munter|anime|animato|agitato": 116,
    r"valse|waltz|walzer|scherzo|mazurka": 160,
    r"maestoso|ruhig|tranquillo|calme|feierlich": 72,
}
_MOODS = r"animato|agitato|maestoso|tranquillo|calme|ruhig|breit|grave|feierlich|anime|bewegt|vivo"

_MEANINGS: list[tuple[DirectionKind, float, str]] = [
    ("hairpin", 1, r"cres(c\w*)?|anschwellend|wachsend|starker|en augmentant|augmentez|piu (f|forte)|louder"),
    (
        "hairpin",
        -1,
        r"dim(in\w*)?|decres\w*|smorz\w*|morendo|calando|perdend\w*|mancando|abnehmend|leiser|verklingend"
        r"|verhallend|ersterbend|en s.eteignant|piu (p|pp|piano)|softer|dying away",
    ),
    (
        "tempo_change",
        0,
        r"(a|in|im|au) (tempo|takte?|zeitmass|mouv\w*)(?! (di|de|d.un))|a ?temp|tempo (i|1|primo|io|1o|imo|1mo)"
        r"|(1 ?er|1 ?o|premier|primo|erstes|erste|ersten) (tempo|mouv\w*|zeitmass)"
        r"|wie (zuerst|vorher|zu anfang|anfangs)|come prima|^tempo\W*$|^mouvt\W*$|in time",
    ),
    (
        "tempo_change",
        -1,
        r"rit|ritar\w*|riten\w*|rall\w*|allarg\w*|slent\w*|slarg\w*|smorz\w*|morendo|calando|cede[zr]|en cedant"
        r"|rete(nu|nez)|en retenant|ralenti\w*|elargi\w*|zuruckh\w+|zogernd|nachlassend|(immer|nach und nach) langsamer"
        r"|langsamer werdend|slowing|retard\w*",
    ),
    (
        "tempo_change",
        1,
        r"accel\w*|string\w*(?<!strings)|stretto|affrett\w*|incalz\w*|animando|presse[zr]|en pressant|serrez|animez"
        r"|en (s.)?animant|drangend|eilend|beschleunig\w*|(immer|nach und nach) (schneller|rascher|lebhafter|bewegter)"
        r"|(schneller|rascher) werdend",
    ),
]
_FASTER = (
    r"piu (mosso|moto|allegro|vivo|vivace|presto|animato|agitato)|meno (lento|adagio)|doppio movimento"
    r"|schneller|rascher|lebhafter|bewegter|geschwinder|plus (vite|vif|anime|rapide)|moins lent|faster"
)
_SLOWER = (
    r"meno (mosso|moto|allegro|vivo|presto)|piu (lento|adagio|largo|tranquillo|sostenuto)|langsamer|ruhiger|breiter"
    r"|plus (lent|calme|large)|moins (vite|vif)|slower"
)
_JUMPS: list[tuple[JumpKind, str]] = [
    ("dal_segno", r"d\. ?s|^ds|dal ?segno|dal'? ?s|vom zeichen"),
    ("da_capo", r"d\. ?c|^dc|da ?capo|von (vorne?|anfang) bis"),
    ("to_coda", r"^\W*(to|al|alla|zur|a la) coda"),
    ("fine", r"^\W*(il )?(fine|fin|ende)\W*$"),
    ("coda", r"^\W*coda\W*$"),
]
_BEAT_QUARTERS = {"𝅗𝅥": 2.0, "\ueca3": 2.0, "\ue1d3": 2.0, "h": 2.0, "♪": 0.5, "\ueca7": 0.5, "\ue1d7": 0.5, "e": 0.5}
_METRONOME = re.compile(
    r"(𝅗𝅥|[♩♪\ueca3\ueca5\ueca7\ue1d3\ue1d5\ue1d7]|\b[qhe]|M\. ?M\.?) ?([.\uecb7\ue1e7]?) ?= ?(?:ca?\.? ?)?(\d{2,3})"
)
_LONGEST = 200  # characters; longer text is a preface or a verse


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _says(pattern: str, plain: str) -> bool:
    return re.search(rf"(?<!\w)(?:{pattern})(?!\w)", plain) is not None


def dynamic(sign: str) -> tuple[float | None, bool]:
    """The level that a sign such as mf, sfz or fp sets, if any, and whether it forces its note."""
    if sign in LEVELS:
        return LEVELS[sign], False
    if re.fullmatch("p{4,}|f{4,}", sign):
        return LEVELS[sign[:3]], False
    if forced := re.fullmatch("(?:[sr]f+z?|f+z|m?f+(?=p))(p{0,3})", sign):
        return LEVELS.get(forced[1]), True
    return None, False


def word_tempo(text: str) -> float | None:
    """The usual tempo of a word such as Andante, in quarter notes a minute of common time."""
    plain = _plain(text)
    return next((float(tempo) for pattern, tempo in _TEMPOS.items() if _says(pattern, plain)), None)


def tempo_step(text: str) -> int:
    """1 for a new tempo that is faster than the last (più mosso), -1 for a slower one, else 0."""
    plain = _plain(text)
    return _says(_FASTER, plain) - _says(_SLOWER, plain)


def returns_to_first_tempo(text: str) -> bool:
    """Whether words go back to the opening tempo (Tempo I), and not just to the one before a rit."""
    return _says(r"i|1|1 ?er|[1i] ?m?o|prim[oa]|premier|erste[sn]?|zuerst|anfangs?", _plain(text))


@lru_cache(4096)
def meanings(text: str) -> tuple[tuple[DirectionKind, float], ...]:
    """The directions that some words give, as kinds and values."""
    plain = _plain(text) if len(text) <= _LONGEST else ""
    if _says(
        r"(senza|non|ohne|sans|nicht|no) (rit\w*|rall\w*|ralentir|accel\w*|presser|eilend|cresc\w*|dim\w*)", plain
    ):
        return ()
    found: dict[DirectionKind, float] = {}
    for kind, value, pattern in _MEANINGS:
        if _says(pattern, plain):
            found.setdefault(kind, value)
    for word in re.findall(r"(?<![\w.])(?<!piu )[pmf]+(?![\w.'’])", plain):
        if (level := dynamic(word)[0]) is not None and not re.search(r"\d", plain):
            found.setdefault("dynamic", level)
    if figure := _METRONOME.search(text):
        found["tempo"] = int(figure[3]) * _BEAT_QUARTERS.get(figure[1], 1.0) * (1.5 if figure[2] else 1)
    elif not found.get("tempo_change") and not jump(text):
        # In lower case "agitato" is a manner of playing; with a capital it heads a section.
        heading = plain if text.lstrip("( ")[:1].isupper() else re.sub(rf"\b({_MOODS})\b", "", plain)
        if tempo_step(plain) or word_tempo(heading):
            found["tempo"] = 0.0
    return tuple(found.items())


def jump(text: str) -> JumpKind | None:
    """The jump that words such as "D.C. al Fine" stand for."""
    plain = _plain(text) if len(text) <= _LONGEST else ""
    return next((kind for kind, pattern in _JUMPS if _says(pattern, plain)), None)
