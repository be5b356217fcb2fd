"""The way in for programs: the link to a broker, the embedded broker, and Home Assistant."""
