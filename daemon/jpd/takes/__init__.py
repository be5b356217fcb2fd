"""What the pianist plays: recorded, transcribed as it comes, and kept."""
