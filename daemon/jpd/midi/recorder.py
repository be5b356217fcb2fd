"""Cuts what the keyboard sends into takes, journals them, and tells the service."""

import errno
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from jpd.core import limits
from jpd.core.folder import DataFolder, new_id
from jpd.midi import messages as midi
from jpd.midi.clock import now
from jpd.midi.gesture import Gesture
from jpd.midi.journal import FOLDER, SUFFIX, Journal

STUCK_SECONDS = 20.0  # a string has died away by then: a key down for longer has lost its release
_LAYER_SECONDS = 0.02
_APART_SECONDS = 0.0003  # three ticks of a stored take


@dataclass
class _Take:
    id: str
    started: float  # seconds since the epoch
    origin: float  # of its first note, on the shared clock
    journal: Journal
    untold: list[midi.Timed] = field(default_factory=list)
    told: bool = False
    messages: int = 0


class Recorder:
    """`tell` gets ("started", id, date, origin), ("played", messages), ("ended",) and ("error", text).

    A gesture ends the take, and then its name is told. Times given to it are on the shared clock;
    those that it tells count from the take's first note.
    """

    def __init__(
        self,
        folder: DataFolder,
        silence_seconds: float,
        gestures: dict[str, tuple[int, ...]],
        tell: Callable[..., None],
    ) -> None:
        self._folder, self._silence_seconds, self._tell = folder, silence_seconds, tell
        self._gestures = {name: Gesture(pitches) for name, pitches in gestures.items()}
        self._take: _Take | None = None
        self._keys: dict[int, float] = {}  # those that are down, and since when
        self._pedals: dict[int, bytes] = {}  # the last movement of each that is not up
        self._struck: dict[tuple[int, int], float] = {}  # when each key was last pressed, by channel and pitch
        self._quiet_since = 0.0
        self._gestured_seconds = -math.inf
        self._complained = False

    @property
    def in_take(self) -> bool:
        return self._take is not None

    def feed(self, seconds: float, message: bytes) -> None:
        """A stalled driver gives a whole burst one time. Two presses of a key in it are kept apart, to stay two."""
        pitch, key = message[1], (message[0] & 0x0F, message[1])
        if midi.is_press(message):
            seconds = self._struck[key] = max(seconds, self._struck.get(key, -math.inf) + _APART_SECONDS)
        self._end_if_silent(seconds)
        if midi.is_press(message):
            if seconds - self._gestured_seconds < _LAYER_SECONDS:  # the last tap again, on another channel
                return
            self._end_if_full(seconds)
            take = self._take or self._begin(seconds)
            # A layered sound's second channel is no second tap.
            if pitch not in self._keys and (gesture := self._follow_gestures(take, seconds, pitch)):
                return self._finish_gesture(take, seconds, gesture)
            self._keys[pitch] = self._quiet_since = seconds
        elif midi.is_release(message):
            if self._keys.pop(pitch, None) is not None:
                self._quiet_since = seconds
        elif midi.is_pedal(message):
            self._pedals[message[1]] = message
            if message[2] == 0:
                del self._pedals[message[1]]
        elif message[1] == midi.RESET_CONTROLLERS:
            self._pedals.clear()
        elif self._keys:
            self._keys.clear()
            self._quiet_since = seconds
        self._write(seconds, [message])

    def tick(self, seconds: float) -> None:
        """Call after each batch of messages, and now and then in between."""
        for gesture in self._gestures.values():
            gesture.wait(seconds)
        if not self._tapping:  # what may turn out to be a gesture is journalled, but not yet told
            self._tell_played()
        self._end_if_silent(seconds)

    def let_go(self, seconds: float) -> list[bytes]:
        """The keyboard has gone, and will not release what it held. Returns the releases that are made up."""
        lifted = [bytes((message[0], message[1], 0)) for message in self._pedals.values()]
        for message in (releases := [*self._releases(), *lifted]):
            self.feed(seconds, message)
        return releases

    def end(self, seconds: float) -> None:
        if take := self._take:
            self._write(seconds, self._releases())
            self._tell_played()
            take.journal.close()
            self._tell("ended")
        self._take = None
        for gesture in self._gestures.values():
            gesture.taps = 0
        self._keys.clear()

    def sync(self) -> None:
        if take := self._take:
            take.journal.sync()

    @property
    def _tapping(self) -> bool:
        return any(gesture.taps for gesture in self._gestures.values())

    def _releases(self) -> list[bytes]:
        """For the keys that are down, on every channel that has struck them."""
        return [midi.release(pitch, channel) for channel, pitch in self._struck if pitch in self._keys]

    def _begin(self, seconds: float) -> _Take:
        name, started = new_id(), time.time() - (now() - seconds)
        journal = Journal(self._folder.root / FOLDER / f"{name}{SUFFIX}", started, self._cannot_write)
        self._take, self._complained = _Take(name, started, seconds, journal), False
        self._write(seconds, list(self._pedals.values()))
        return self._take

    def _write(self, seconds: float, messages: list[bytes]) -> None:
        if take := self._take:
            timed = [(max(seconds - take.origin, 0.0), message) for message in messages]
            take.journal.append(timed)
            take.untold += timed
            take.messages += len(timed)

    def _tell_played(self) -> None:
        if (take := self._take) and take.untold:
            if not take.told:
                self._tell("started", take.id, take.started, take.origin)
            self._tell("played", take.untold)
            take.untold, take.told = [], True

    def _end_if_silent(self, seconds: float) -> None:
        if self._take and not self._tapping:
            quiet_since = max([self._quiet_since, *(pressed + STUCK_SECONDS for pressed in self._keys.values())])
            if seconds - quiet_since >= self._silence_seconds:
                self.end(seconds)

    def _end_if_full(self, seconds: float) -> None:
        """A sequencer left looping must not make a take that is too large to read back."""
        if (take := self._take) and (
            take.messages >= limits.TAKE_MESSAGES or seconds - take.origin >= limits.TAKE_SECONDS
        ):
            self.end(seconds)

    def _follow_gestures(self, take: _Take, seconds: float, pitch: int) -> str | None:
        """The name of the one that this key completes."""
        held = {key for key, pressed in self._keys.items() if seconds - pressed < STUCK_SECONDS}
        for gesture in self._gestures.values():
            gesture.press(seconds, pitch, held)
            if gesture.taps == 1:
                gesture.before = take.journal.size, len(take.untold)
        return next((name for name, gesture in self._gestures.items() if gesture.complete), None)

    def _finish_gesture(self, take: _Take, seconds: float, name: str) -> None:
        size, untold = self._gestures[name].before
        take.journal.truncate(size)
        del take.untold[untold:]
        if not take.told and not any(midi.is_press(message) for _, message in take.untold):
            take.journal.close(keep=False)
            self._take = None
        self.end(seconds)
        self._gestured_seconds = seconds
        self._tell(name)

    def _cannot_write(self, error: OSError) -> None:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            self._folder.spend_reserve()
        if not self._complained:
            self._complained = True
            self._tell("error", f"{self._folder.root}: cannot journal the take: {error.strerror}; recording goes on")
