"""From the model's odds to a draft: the metre, the way through the bars, and each key press as a note."""
