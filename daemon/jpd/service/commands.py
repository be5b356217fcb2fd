"""Every feature's commands in one table, for the hub, `jpd send --help` and the reference."""

from jpd.library import commands as library
from jpd.midi import commands as midi
from jpd.playback import commands as playback
from jpd.practice import commands as practice
from jpd.scores import commands as scores
from jpd.sound import commands as sound
from jpd.styles import commands as styles
from jpd.takes import commands as takes

_FEATURES = takes, library, styles, scores, playback, practice, sound, midi
_DECLARED = [command for feature in _FEATURES for command in feature.COMMANDS]
_NOUNS = [command.name.partition("/")[0] for command in _DECLARED]

# Listed by noun, whichever feature answers: take/play is playback's.
COMMANDS = {c.name: c for c in sorted(_DECLARED, key=lambda c: _NOUNS.index(c.name.partition("/")[0]))}

# These serve the page of the same release, and are no part of the public interface.
PAGE_COMMANDS = {command.name: command for feature in (takes, scores, sound) for command in feature.PAGE_COMMANDS}
