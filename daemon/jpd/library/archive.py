"""Takes as a zip of files that are named for them."""

import re
import unicodedata
import zipfile
from pathlib import Path

from jointpianist.formats.atomic import replacing
from jpd.core.commands import Json
from jpd.takes.keeper import title_of
from jpd.takes.store import MIDI, SCORE, TakeStore

_LONGEST_NAME_BYTES = 180
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.IGNORECASE)  # Windows


def write_archive(path: Path, rows: list[Json], store: TakeStore) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for row, name in zip(rows, file_names([title_of(row) for row in rows]), strict=True):
            for stored, suffix in ((MIDI, ".mid"), (SCORE, ".musicxml")):
                archive.write(store.path(row["take"], stored), name + suffix)


def file_names(titles: list[str]) -> list[str]:
    """Safe on every system, and distinct even where letter case does not count."""
    names, taken, numbers = [], set(), dict[str, int]()
    for title in titles:
        shown = "".join(filter(str.isprintable, " ".join(unicodedata.normalize("NFC", title).split())))
        plain = re.sub(r'[\\/:*?"<>|]', "-", shown).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").strip(". ")
        name = base = f"_{plain}" if _DEVICE.match(plain) else plain or "Take"
        while name.casefold() in taken:
            numbers[base] = numbers.get(base, 1) + 1
            name = f"{base} ({numbers[base]})"
        taken.add(name.casefold())
        names.append(name)
    return names
