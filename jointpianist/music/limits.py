"""How much a file may hold. Each limit is far above the largest piano works; docs/files.md lists them."""

MEGABYTE = 1 << 20

FILE_BYTES = 64 * MEGABYTE  # on disk, and again once unzipped
ZIP_ENTRIES = 1_000
XML_ELEMENTS = 3_000_000
COPIED_ELEMENTS = 500_000  # that MEI's `copyof` adds
XML_DEPTH = 256  # libxml2's own, which stays in force
TEXT_LINES = 1_000_000  # of a kern file
STAVES = 256  # parts of a score, or spines of a kern file
NOTES = 500_000  # in a file, and again once repeats are written out
BARS = 20_000  # likewise
DIRECTIONS = 100_000  # likewise
MIDI_EVENTS = 3_000_000
LEAPS = 200  # da capo, dal segno, segno and coda signs
BAR_QUARTERS = 4_096
REPEAT_TIMES = 100
PERFORMANCE_SECONDS = 48 * 3600
SOUND_SECONDS = 2 * 3600  # of a recording that is heard, or a sound file that is written
