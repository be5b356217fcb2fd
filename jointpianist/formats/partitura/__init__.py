"""partitura's objects, read and built. These modules import partitura, so only `bridge` loads them."""
