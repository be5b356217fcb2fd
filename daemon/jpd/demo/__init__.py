"""The music of `jpd demo`, and the page's example.

minuet.musicxml (Petzold) and fur-elise.musicxml (Beethoven) are the project's own encodings of public-domain pieces.
Nobody played minuet.mid: jpd's model performed it, as `make demo-files` does.
"""

from pathlib import Path

TAKE = Path(__file__).with_name("minuet.mid")
SCORE = Path(__file__).with_name("fur-elise.musicxml")
