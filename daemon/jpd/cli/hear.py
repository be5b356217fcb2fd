"""Find the notes, velocities and pedal in a recording of a piano, and write them as MIDI.

It reads WAV, FLAC, MP3, M4A, Ogg, WebM and a phone's video, and needs the extra
audio. Every command that takes a performance takes a recording too; hear it once
if you will use it more than once.
"""

import argparse
from pathlib import Path

from jpd.cli import work
from jpd.cli.arguments import MIDI_SUFFIXES, check_output
from jpd.cli.wording import describe_playing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="a sound file or a video")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="TAKE.mid", help="the playing")


def run(args: argparse.Namespace) -> int:
    from jointpianist.formats.files import write_performance

    check_output(args.output, MIDI_SUFFIXES, [args.recording])
    performance = work.read_playing(args.recording, recording=True)
    write_performance(performance, args.output)
    print(f"{args.output}: {describe_playing(performance)}")
    return 0
