"""Engraving: from a score to MusicXML, SVG and quantised MIDI."""
