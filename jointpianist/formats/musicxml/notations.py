"""The signs attached to one MusicXML note."""

from jointpianist.formats.musicxml.values import TYPE_QUARTERS, first_number
from jointpianist.formats.raw import Head
from jointpianist.formats.xml_tree import Element
from jointpianist.music.marks import ACCIDENTALS, neighbour_mark, tremolo_speed
from jointpianist.music.score import Mark

MARKS = {
    "staccato": Mark.STACCATO,
    "staccatissimo": Mark.STACCATISSIMO,
    "spiccato": Mark.STACCATISSIMO,
    "tenuto": Mark.TENUTO,
    "detached-legato": Mark.TENUTO | Mark.STACCATO,
    "accent": Mark.ACCENT,
    "stress": Mark.ACCENT,
    "strong-accent": Mark.MARCATO,
    "fermata": Mark.FERMATA,
    "trill-mark": Mark.TRILL,
    "shake": Mark.TRILL,
    "mordent": Mark.MORDENT,
    "inverted-mordent": Mark.INVERTED_MORDENT,
    "turn": Mark.TURN,
    "vertical-turn": Mark.TURN,
    "haydn": Mark.TURN,
    "delayed-turn": Mark.TURN | Mark.DELAYED,
    "inverted-turn": Mark.INVERTED_TURN,
    "inverted-vertical-turn": Mark.INVERTED_TURN,
    "delayed-inverted-turn": Mark.INVERTED_TURN | Mark.DELAYED,
    "arpeggiate": Mark.ARPEGGIO,
}


def read_notations(notations: Element, head: Head) -> None:
    for sign in notations.iter():
        tag = sign.tag
        if tag in MARKS:
            head.marks |= MARKS[tag].value
            if tag == "arpeggiate" and sign.get("direction") == "down":
                head.marks |= Mark.ARPEGGIO_DOWN.value
        elif tag == "slur":
            if sign.get("type") in ("start", "stop"):
                head.slurs += ((sign.get("number", "1"), sign.get("type") == "start"),)
        elif tag == "tied":
            head.tie_start |= sign.get("type") in ("start", "continue")
            head.tie_stop |= sign.get("type") in ("stop", "continue")
        elif tag == "wavy-line":
            if sign.get("type") == "start":
                head.marks |= Mark.TRILL.value
        elif tag == "tremolo":
            kind = Mark.TREMOLO_PAIR if sign.get("type") in ("start", "stop") else Mark.TREMOLO
            printed_quarters = TYPE_QUARTERS.get(notations.getparent().findtext("type", ""), 1.0)
            head.marks |= (kind | tremolo_speed(int(first_number(sign.text, 3)), printed_quarters)).value
            if first_number(notations.getparent().findtext("time-modification/actual-notes"), 1) % 3 == 0:
                head.marks |= Mark.IN_TRIPLETS.value
        elif tag in ("glissando", "slide"):  # a broken line only shows where a voice goes
            if sign.get("type") == "start" and sign.get("line-type") not in ("dashed", "dotted"):
                head.marks |= Mark.GLISSANDO.value
        elif tag == "accidental-mark" and sign.text in ACCIDENTALS:
            turn = head.marks & (Mark.TURN | Mark.INVERTED_TURN)
            below = head.marks & Mark.MORDENT or (turn and sign.get("placement") == "below")
            head.marks |= neighbour_mark(head.spelling, -1 if below else 1, ACCIDENTALS[sign.text]).value
