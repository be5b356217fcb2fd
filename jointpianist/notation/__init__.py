"""Layout: bars, voices, beams, clefs and accidentals, in no file format."""
