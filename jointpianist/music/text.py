"""Printed text made comparable: without case or accents, and with one character for each musical sign."""

import re
import unicodedata
from functools import cache, lru_cache

SEGNO, CODA, BAR_REPEAT = "\U0001d10b", "\U0001d10c", "\U0001d10e"
WHOLE, HALF, QUARTER, EIGHTH, SIXTEENTH = "\U0001d15d", "\U0001d15e", "♩", "♪", "\U0001d161"
NOTE_QUARTERS = {WHOLE: 4.0, HALF: 2.0, QUARTER: 1.0, EIGHTH: 0.5, SIXTEENTH: 0.25}
TRIPLET = "³"  # before a note

_LONGEST = 200  # characters; longer text is a preface or a verse
# What each sign is called in SMuFL or Humdrum, and the characters that stand for it in SMuFL and Unicode.
_SIGNS = {
    SEGNO: (r"segno\w*", "\ue047\ue04a\ue04b"),
    CODA: (r"coda\w*", "\ue048\ue049⊕⨁⌖"),
    BAR_REPEAT: ("repeat1Bar", "\ue500"),
    " D.S. ": ("dalSegno", "\ue045\U0001d109"),
    " D.C. ": ("daCapo", "\ue046\U0001d10a"),
    " caesura ": (r"caesura\w*", "\ue4d1\ue4d2\ue4d3\ue4d4\U0001d113"),
    " Ped. ": ("keyboardPedalPed|Ped", "\ue650\U0001d1ae"),
    " Sost. Ped. ": ("keyboardPedalSost", "\ue659"),
    WHOLE: ("(metN|n)oteWhole|whole", "\ueca2\ue1d2"),
    HALF: ("(metN|n)oteHalf(Up|Down)|half|minim|2", "\ueca3\ueca4\ue1d3\ue1d4"),
    QUARTER: ("(metN|n)oteQuarter(Up|Down)|quarter|crotchet|4", "\ueca5\ueca6\ue1d5\ue1d6\U0001d15f"),
    EIGHTH: ("(metN|n)ote8th(Up|Down)|eighth|quaver|8", "\ueca7\ueca8\ue1d7\ue1d8\U0001d160"),
    SIXTEENTH: ("(metN|n)ote16th(Up|Down)|sixteenth|16th", "\ueca9\uecaa\ue1d9\ue1da"),
    ".": ("(metA|a)ugmentationDot", "\uecb7\ue1e7\U0001d16d"),
    "♭": ("accidentalFlat|flat", "\ue260\ued60"),
    "♯": ("accidentalSharp|sharp", "\ue262\ued62"),
    **{
        letter: (f"dynamic{name}", chr(0xE520 + index))
        for index, (letter, name) in enumerate(
            zip("pmfrsz", ("Piano", "Mezzo", "Forte", "Rinforzando", "Sforzando", "Z"), strict=True)
        )
    },
}
_CHARACTERS = {ord(character): sign for sign, (_, characters) in _SIGNS.items() for character in characters}
_CHARACTERS |= dict(enumerate(["pppp", "ppp", "pp", "mp", "mf", "pf", "ff", "fff", "ffff"], 0xE529))
_STEMMED = {
    "\U0001d157\U0001d165": HALF,
    "\U0001d158\U0001d165": QUARTER,
    "♩\U0001d16e": EIGHTH,
    "♩\U0001d16f": SIXTEENTH,
}
# Sibelius's and Finale's fonts draw signs in place of letters. Mac and Windows name their upper half differently.
_MUSIC_FONTS = re.compile(r"opus|inkpen|reprise|helsinki|maestro|engraver|petrucci|jazz|broadway|sonata|finale", re.I)
_IN_MUSIC_FONTS = {"$": SEGNO, "%": SEGNO, "Ø": CODA, "Þ": CODA, "ﬁ": CODA, "»": "="}
_ALONE = {"$": SEGNO, "§": SEGNO, "Ø": CODA, "Þ": CODA, "%": BAR_REPEAT, "//": "caesura"}


def sign_named(name: str) -> str:
    """The text for a sign's name in SMuFL, or for Humdrum's such as quarter-dot. Empty if jpd has no use for it."""
    name = re.sub(r"[- ]note|\|.*", "", name.strip()).replace("-dot", ".")
    name, dots = name.removesuffix("."), "." * name.endswith(".")
    if dynamic := re.fullmatch("dynamic([PMF]{2,4})", name):
        return dynamic[1].lower()
    return next((sign + dots for sign, (names, _) in _SIGNS.items() if re.fullmatch(names, name)), "")


def in_font(text: str, font: str) -> str:
    """What text looks like in a font that may be a notation program's own."""
    if not _MUSIC_FONTS.search(font):
        return text
    letters = (chr(ord(letter) - 0xF000) if "\uf020" <= letter <= "\uf0ff" else letter for letter in text)
    return re.sub(r"[$%ØÞﬁ»](?![a-z])", lambda found: _IN_MUSIC_FONTS[found[0]], "".join(letters))


def with_signs(text: str) -> str:
    """Text on one line, with each sign as the one character that this module names."""
    if "<" in text:  # MuseScore leaves its own markup in words
        text = re.sub(r"<sym>(\w+)</sym>", lambda found: sign_named(found[1]) or f" {found[1]} ", text)
        text = re.sub(r"</?(font[^<>]{0,80}|[biu])>", "", text)
    if not text.isascii():
        for parts, sign in _STEMMED.items():
            text = text.replace(parts, sign)
        text = text.translate(_CHARACTERS)
    text = " ".join(text.split())
    return _ALONE.get(text, text)


@lru_cache(4096)
def plain(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = text.replace(SEGNO, " segno ").replace(CODA, " coda ").replace("°", "o")
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


@cache
def as_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w)(?:{pattern})(?!\w)")


def says(pattern: str, text: str) -> re.Match[str] | None:
    """Where the plain form of some text has these whole words."""
    return as_words(pattern).search(plain(text))
