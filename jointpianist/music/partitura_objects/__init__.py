"""partitura's objects, read and built. These modules import partitura, so only `partitura_bridge` loads them."""
