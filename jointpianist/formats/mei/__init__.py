"""Music Encoding Initiative files in common notation."""
