"""Which port is meant. The names are in the forms that rtmidi gives for each driver."""

import re

import pytest

from jpd.midi.seeking import Offer, Seeker, names_to_keep
from jpd.midi.watch import Attachment


def alsa(name, attachment=Attachment.USB):
    return Offer(name, re.sub(r" \d+:\d+$", "", name), attachment)


THROUGH = alsa("Midi Through:Midi Through Port-0 14:0", Attachment.PROGRAM)
INTERFACE = alsa("Scarlett 4i4 USB:Scarlett 4i4 USB MIDI 1 20:0")
PIANO = alsa("Digital Piano:Digital Piano MIDI 1 24:0")
NAMELESS = alsa("USB-MIDI:USB-MIDI MIDI 1 28:0")
SYNTHESISER = alsa("FLUID Synth (812):Synth input port (812:0) 128:0", Attachment.PROGRAM)


@pytest.mark.parametrize("wanted", ["auto", "midi", "MIDI", "port", "0"])
def test_midi_through_is_not_taken_for_a_keyboard_that_is_off(wanted):
    bridged = Offer(name := "a2j:Midi Through [14] (capture): Midi Through Port-0", name)
    assert Seeker(wanted).choose([THROUGH, bridged]) is None


@pytest.mark.parametrize("wanted", ["through", "Midi Through", THROUGH.name, "14:0"])
def test_midi_through_is_chosen_when_it_is_named(wanted):
    assert Seeker(wanted).choose([THROUGH, PIANO]) == THROUGH


@pytest.mark.parametrize(
    "name",
    [
        "IAC Driver Bus 1",
        "loopMIDI Port 1",
        "Network Session 1",
        "Virtual Raw MIDI 1-0:VirMIDI 1-0 20:0",
        "PipeWire-System:input 142:0",
        "jpd-out-2:out",
    ],
)
def test_auto_takes_no_loopback_and_no_other_jpd_but_a_name_may(name):
    assert Seeker("auto").choose([Offer(name, name)]) is None
    assert Seeker(name).choose([Offer(name, name)])


def test_auto_prefers_the_piano_to_an_interface_a_program_and_its_own_knobs():
    knobs = alsa("Digital Piano:Digital Piano DAW 24:1")
    program = alsa("Pianoteq:Midi Out 129:0", Attachment.PROGRAM)
    assert Seeker("auto").choose([THROUGH, program, INTERFACE, knobs, PIANO]) == PIANO
    assert Seeker("auto").choose([program, NAMELESS]) == NAMELESS


def test_a_newcomer_does_not_take_over_and_the_keyboard_is_taken_again_when_it_returns():
    seeker = Seeker("auto")
    assert seeker.choose([NAMELESS]) == NAMELESS
    assert seeker.choose([INTERFACE, NAMELESS], NAMELESS) == NAMELESS
    assert seeker.choose([INTERFACE]) == INTERFACE
    back = alsa("USB-MIDI:USB-MIDI MIDI 1 32:0")
    assert seeker.choose([INTERFACE, back], INTERFACE) == back


def test_a_piano_that_is_switched_on_later_takes_over_unless_the_other_has_been_played():
    seeker = Seeker("auto")
    assert seeker.choose([NAMELESS, PIANO], NAMELESS) == PIANO
    seeker.played = NAMELESS.lasting_name
    assert seeker.choose([NAMELESS, PIANO], NAMELESS) == NAMELESS


def test_the_instrument_is_the_keyboards_own_or_else_whatever_can_sound():
    assert Seeker("auto").choose([SYNTHESISER, PIANO, INTERFACE], beside=INTERFACE.name) == INTERFACE
    assert Seeker("auto").choose([THROUGH, SYNTHESISER], beside=NAMELESS.name) == SYNTHESISER


def test_a_kept_name_has_no_address_unless_there_are_twins():
    twin = alsa("Digital Piano:Digital Piano MIDI 1 28:0")
    assert names_to_keep([NAMELESS, PIANO, twin]) == ["USB-MIDI:USB-MIDI MIDI 1", PIANO.name, twin.name]
    assert Seeker(twin.name).choose([PIANO, twin]) == twin
    assert Seeker("digital").choose([PIANO, twin], twin) == twin
