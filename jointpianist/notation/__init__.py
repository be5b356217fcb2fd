"""Engraving: a score as MusicXML, SVG or quantised MIDI."""
