"""A take moved towards another way of playing. It stands on transcription, alignment and rendering."""
