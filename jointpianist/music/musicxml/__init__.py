"""MusicXML, plain or zipped."""
