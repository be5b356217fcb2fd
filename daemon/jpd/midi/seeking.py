"""Which of the ports that are there is meant by a name, or by `auto`."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from jpd.midi.watch import Attachment

AUTO, VIRTUAL, SPEAKERS = "auto", "virtual", "speakers"

_THROUGH = re.compile(r"midi through")  # ALSA always has it, and lists it first
_NO_INSTRUMENT = re.compile(  # loopbacks, the system's own plumbing, this computer as a USB device, and jpd
    r"midi through|virtual raw midi|virmidi|\biac\b|loopmidi|loopbe|loopback|network|^pipewire-|\bf_midi\b|\bjpd-"
)
_PIANO = re.compile(r"piano|key|clavi|digital|grand|stage|yamaha|roland|kawai|casio|korg|nord|kurzweil|studiologic")
_CONTROLS = re.compile(r"\b(daw|mcu|hui|ctrl)\b|midi(in|out)\d")  # a keyboard's second port, for its knobs
_COMMON_WORDS = {"midi", "port", "usb", "in", "out", "capture", "playback", "bridge", "system"}


@dataclass(frozen=True)
class Offer:
    name: str  # as the driver has it now
    lasting_name: str
    attachment: Attachment = Attachment.PROGRAM


class Seeker:
    """It remembers what it has chosen, so that a keyboard is taken again when it returns, and a newcomer is not."""

    def __init__(self, wanted: str) -> None:
        self._auto, self._wanted = wanted == AUTO, plain(wanted)
        self._chosen: list[str] = []  # lasting names, in the order that each was first chosen
        self.played: str | None = None  # the lasting name of the port on which a key was last pressed

    def choose(self, offers: Sequence[Offer], present: Offer | None = None, beside: str = "") -> Offer | None:
        """`beside` names the keyboard, whose own sound is the instrument that `auto` wants."""

        def merit(offer: Offer) -> tuple[int, ...]:
            name, lasting = plain(offer.name), offer.lasting_name
            return (
                self._wanted in (name, plain(lasting)),
                not _NO_INSTRUMENT.search(name),
                len(_words(lasting) & _words(beside)) if self._auto else 0,
                lasting == self.played,
                offer.attachment,
                bool(_PIANO.search(name)) - bool(_CONTROLS.search(name)),
                -self._chosen.index(lasting) if lasting in self._chosen else -len(self._chosen),
                offer == present,
            )

        best = max(filter(self._fits, offers), key=merit, default=None)
        if best and best.lasting_name not in self._chosen:
            self._chosen.append(best.lasting_name)
        return best

    def _fits(self, offer: Offer) -> bool:
        name, wanted = plain(offer.name), self._wanted
        if self._auto:
            return not _NO_INSTRUMENT.search(name)
        if _THROUGH.search(name) and "thr" not in wanted and not re.fullmatch(r"\d+:\d*", wanted):
            return False
        return wanted in name or wanted in plain(offer.lasting_name)


def plain(name: str) -> str:
    """A name that was copied from a page may have other spaces, or its accents stored apart."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def names_to_keep(offers: Sequence[Offer]) -> list[str]:
    """For each port, a name that will find it again. Twins can be told apart only by their numbers."""
    lasting = [offer.lasting_name for offer in offers]
    return [offer.lasting_name if lasting.count(offer.lasting_name) == 1 else offer.name for offer in offers]


def _words(name: str) -> set[str]:
    return set(re.findall(r"\b[^\W\d_]+\b|\b[^\W\d_]+-?\d+", plain(name))) - _COMMON_WORDS
