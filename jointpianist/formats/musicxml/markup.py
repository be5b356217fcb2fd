"""Users' text inside XML."""

import re
from html import escape

_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def xml_text(text: str) -> str:
    """Text that stays text in an element or attribute. Characters that XML cannot hold become spaces."""
    return escape(_FORBIDDEN.sub(" ", text))
