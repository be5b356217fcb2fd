"""What the words in a score mean, in Italian, German, French and English."""

import re
from functools import lru_cache

from jointpianist.music.manners import unknown_words
from jointpianist.music.route_words import jump
from jointpianist.music.score import DirectionKind
from jointpianist.music.tempo_words import metronome_mark, returns_to, sets_a_tempo
from jointpianist.music.text import plain, says

LEVELS = {"ppp": -4.0, "pp": -3.0, "p": -2.0, "mp": -0.5, "mf": 0.5, "f": 2.0, "ff": 3.0, "fff": 4.0}
CAESURA_SECONDS, BREATH_SECONDS = 0.5, 0.15


_MEANINGS: list[tuple[DirectionKind, float, str]] = [
    ("hairpin", 1, r"cres(c\w*)?|^cre\W*$|anschwellend|wachsend|starker|en augmentant|augmentez|piu (f|forte)|louder"),
    (
        "hairpin",
        -1,
        r"dim(in\w*)?|decres\w*|smorz\w*|morendo|calando|perdend\w*|mancando|abnehmend|leiser|verklingend"
        r"|verhallend|ersterbend|en s.eteignant|piu (p|pp|piano)|softer|dying away",
    ),
    (
        "tempo_change",
        0,
        r"(a|in|im|au) (tempo|takte?|zeitmass|mouv\w*)(?! (di|de|d.un)\b)|a ?temp|au temps|wie vorher|as before"
        r"|^tempo\W*$|^\W*mouvt(?!\W*d[eu])|voriges (tempo|zeitmass)"
        r"|repren\w+ le mouv\w*|^\W*in time",
    ),
    (
        "tempo_change",
        -1,
        r"rit|^ri ?-[- ]*$|ritar\w*|riten\w*|rall\w*|allarg\w*|slent\w*|slarg\w*|smorz\w*|morendo|calando|cede[zr]"
        r"|en cedant|rete(nu|nez|nir)"
        r"|en retenant|ralenti\w*|elargi\w*|zuruckh\w+|zogernd?|nachlassend"
        r"|(immer|nach und nach) langsamer|langsamer werdend|slow(ing| down)"
        r"|(gradually|getting) slower|hold(ing)? back|broaden(ing)?|retard\w*",
    ),
    (
        "tempo_change",
        1,
        r"accel\w*|string\w*(?<!strings)|stretto|affrett\w*|incalz\w*|animando|presse[zr]|en pressant|serrez|animez"
        r"|en (serrant|(s.)?animant)|drangend|eilend|beschleunig\w*|speed(ing)? up"
        r"|(immer|nach und nach) (schneller|rascher|lebhafter|bewegter)|(schneller|rascher) werdend"
        r"|(gradually|getting) faster|poco a poco (piu )?(animato|mosso)",
    ),
]
_STATES: list[tuple[DirectionKind, float, str]] = [
    ("soft_pedal", 0, r"(tre|3|tutte( le)?) cord[ea]s?|t\. ?c|ohne verschiebung|(sans|otez la|enlevez la) sourdine"),
    ("soft_pedal", 1, r"(una|1|due|2) cord[ea]s?|u\. ?c|verschiebung|sourdine|soft pedal"),
    ("soft_pedal", 1, r"(due|deux|2) ped\w*"),
    ("sostenuto", 1, r"sost\w*\.? ?ped\w*|ped\w*\.? ?(sost\w*|tonale)|middle pedal|3(rd|e|eme)? ped\w*"),
    ("caesura", CAESURA_SECONDS, r"ca?esura|zasur|luftpause"),
    ("swing", 0, r"(no|not|non|don.t|without) sw[iu]ng|(straight|even) (8th|eighth|16th|sixteenth|quaver|feel)s?"),
    ("swing", 0, r"^\W*straight\W*$|binaire"),
    ("swing", 1.5, r"(light(ly)?|slight|gentle|easy) sw[iu]ng"),
    ("swing", 2, r"shuffle|triplet (feel|swing)|(hard|heavy) swing|ternaire?"),
    ("swing", 1.8, r"sw[iu]ng(ing|y|in)?"),
]  # fmt: skip
_NEGATED = (
    r"(senza|non|ohne|sans|nicht|no) (rit\w*|rall\w*|ralentir|accel\w*|presser|eilen\w*|schlepp\w*|cresc\w*|dim\w*)"
)
_WEIGHTY = (
    r"temp[os]?|mosso|mouv\w*|zeitmass|bpm|time|times|repe\w*|ripe\w*|replica|reprise|wiederhol\w*|bis|volt[ae]|vamp"
    r"|segno|capo|coda|tacet|8v[ab]|15m[ab]|ottava|octaves?|gliss\w*|trem\w*|fast\w*|slow\w*"
)


def dynamic(sign: str) -> tuple[float | None, bool]:
    """The level that a sign such as mf, sfz or fp sets, if any, and whether it forces its note."""
    if sign in LEVELS:
        return LEVELS[sign], False
    if re.fullmatch("p{4,}|f{4,}", sign):
        return LEVELS[sign[:3]], False
    if forced := re.fullmatch("(?:[sr]f+z?|f+z|m?f+(?=p))(p{0,3})", sign):
        return LEVELS.get(forced[1]), True
    return None, False


@lru_cache(4096)
def meanings(text: str) -> tuple[tuple[DirectionKind, float], ...]:
    """The directions that some words give, as kinds and values. The soft pedal's is 0 where it is let go."""
    if says(_NEGATED, text):
        return ()
    joined = re.sub(r"\s*[-_][-_ ]*", "", text)  # cre - scen - do
    found: dict[DirectionKind, float] = {}
    for kind, value, pattern in (*_MEANINGS, *_STATES):
        if says(pattern, text) or (joined != text and says(pattern, joined)):
            found.setdefault(kind, value)
    if re.search("[♫♬] ?= ?.?[♩♪]", text):
        found["swing"] = 2
    if returns_to(text):
        found["tempo_change"] = 0
    for word in re.findall(r"(?<![\w.])(?<!piu )[pmf]+(?![\w.'’])", plain(text)):
        if (level := dynamic(word)[0]) is not None and not re.search(r"\d", text):
            found.setdefault("dynamic", level)
    if figure := metronome_mark(text):
        found["tempo"] = figure.a_minute * (figure.quarters or 1)
    elif not found.get("tempo_change") and not jump(text) and sets_a_tempo(text):
        found["tempo"] = 0.0
    return tuple(found.items())


def swing_step(text: str) -> float:
    """The value, in quarter notes, of the notes that some words swing."""
    return 0.25 if "♬" in text or says(r"16(th)?s?|sixteenths?|semiquavers?", text) else 0.5


def doubling(text: str) -> int | None:
    """For words such as "con 8va": 1 for the octave above, -1 for the one below, 0 if they do not say which."""
    if not says(
        r"(con|coll?|colla|coll.|with|in|mit|avec|\+) ?(l.)?(8(v[ab]|a|ve)?s?|ottav[ae]|octaves?|oktaven?)", text
    ):
        return None
    return -1 if says(r"bassa|8vb|below|lower|tiefer", text) else 1 if says(r"alta|above|higher|hoher", text) else 0


@lru_cache(4096)
def asks_for_something(text: str) -> int:
    """For words with no meaning above: 2 if they are about tempo, route or pitch, 1 if they may be, else 0."""
    if says(_NEGATED, text) or not (unknown := unknown_words(text)):
        return 0
    return 2 if says(_WEIGHTY, " ".join(unknown)) or "=" in text else int(len(plain(text).split()) <= 5)
