"""From the words that a pianist types to a condition on the index's view `known`. They go in as parameters alone."""

import re
import unicodedata
from datetime import date, timedelta

from jointpianist.errors import JpdError
from jointpianist.recognition.keys import Key
from jpd.library.commands import Selection

_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "♭": "b", "♯": "#", "’": "'", "–": "-", "_": " "}
)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_MONTH = "|".join(f"{name}|{name[:3]}" for name in _MONTHS)
_TERM = re.compile(
    r"(?P<tonic>[a-g](?:[#b]|[ -]?(?:sharp|flat))?)(?:[ -]?(?P<mode>major|minor|maj|min|dur|moll|m))?(?!\S)"
    rf"|(?P<day>\d\d?)(?:st|nd|rd|th|\.)? (?P<month>{_MONTH})(?!\S)"
    rf"|(?P<month_first>{_MONTH}) (?P<day_last>\d\d?)(?:st|nd|rd|th)?(?!\S)"
    r"|\S+"
)
_MOST_TERMS = 32

Condition = tuple[str, list[object]]


def folded(text: str) -> str:
    """Without letter case, accents or invisible characters."""
    letters = unicodedata.normalize("NFKD", text.casefold()).casefold().translate(_PLAIN)
    return " ".join("".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf", "Cs")).split())


def day_words(day: date) -> str:
    return f" {_DAYS[day.weekday()]} {_MONTHS[day.month - 1]}"


def condition(selection: Selection) -> Condition:
    terms = list(_TERM.finditer(folded((selection.search or "").replace(",", " "))))
    if len(terms) > _MOST_TERMS:
        raise JpdError(f"search: the limit is {_MOST_TERMS} words")
    parts = [_joined(" OR ", _meanings(term)) for term in terms]
    if selection.starred is not None:
        parts.append(("starred = ?", [selection.starred]))
    if selection.score:
        parts.append(("score IN (?, ?)", [unicodedata.normalize(form, selection.score) for form in ("NFC", "NFD")]))
    return _joined(" AND ", parts or [("1", [])])


def _meanings(term: re.Match[str]) -> list[Condition]:
    """Any term may be part of a title. Some are a key or a date as well."""
    text = term[0]
    whole = f" {text} " if term["tonic"] and len(text) < 3 else f" {text}" if term["tonic"] else text
    meanings: list[Condition] = [("instr(' ' || words || ' ' || score_words || ' ', ?)", [whole])]
    if term["tonic"]:
        minor = term["mode"] in ("minor", "min", "moll", "m")
        tonic = re.sub("[ -]?flat", "b", re.sub("[ -]?sharp", "#", term["tonic"]))
        pitch = ("c d ef g a b".index(tonic[0]) + (tonic[1:] == "#") - (tonic[1:] == "b")) % 12
        meanings += [("key = ?", [Key(pitch, each).name]) for each in ([minor] if term["mode"] else [False, True])]
    elif month := term["month"] or term["month_first"]:
        number = [name[:3] for name in _MONTHS].index(month[:3]) + 1
        meanings.append(("substr(day, 6) = ?", [f"{number:02}-{int(term['day'] or term['day_last']):02}"]))
    elif text in ("today", "yesterday"):
        meanings.append(("day = ?", [str(date.today() - timedelta(text == "yesterday"))]))
    elif re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
        meanings.append(("instr(day, ?) = 1", [text]))
    elif len(text) > 2:
        meanings.append(("instr(day_words, ?)", [f" {text}"]))
    return meanings


def _joined(word: str, parts: list[Condition]) -> Condition:
    return f"({word.join(text for text, _ in parts)})", [value for _, values in parts for value in values]
