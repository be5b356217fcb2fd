"""From a draft to a page that reads well: plain values, voices, and the signs that the playing shows."""
