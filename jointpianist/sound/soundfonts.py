"""Finding a SoundFont with a piano in it."""

import os
import sys
from fnmatch import fnmatch
from pathlib import Path

import platformdirs

from jointpianist.errors import JpdError

_BEST_FIRST = (
    "*piano*",
    "*grand*",
    "musescore_general*",
    "ms basic*",
    "fluidr3*_gm*",
    "generaluser*",
    "default*",
    "*gm*",
)
_PACKAGE = "musescore-general-soundfont-small"
_SYSTEM_FOLDERS = {
    "darwin": (
        "~/Library/Audio/Sounds/Banks",
        "/Library/Audio/Sounds/Banks",
        "/Applications/MuseScore 4.app/Contents/Resources/sound",
    ),
    "win32": (r"C:\soundfonts", r"C:\Program Files\MuseScore 4\sound"),
}


def find_soundfont(chosen: str | os.PathLike[str] | None = None) -> Path:
    """The one chosen, or else the best that the system has."""
    if chosen is not None:
        return _checked(Path(chosen))
    fonts = [path for folder in _folders() for path in sorted(folder.glob("*.[sS][fF][23]")) if path.is_file()]
    for pattern in _BEST_FIRST:
        if found := [path for path in fonts if fnmatch(path.name.lower(), pattern)]:
            return _checked(found[0])
    raise JpdError(
        f"there is no SoundFont to make sound with: install one (Debian: sudo apt install {_PACKAGE}), "
        "or name an .sf2 or .sf3 file with --soundfont"
    )


def _folders() -> list[Path]:
    shared = [platformdirs.user_data_dir(), *platformdirs.site_data_dir(multipath=True).split(os.pathsep)]
    folders = [Path(root, name) for root in shared for name in ("soundfonts", "sounds/sf2", "sounds/sf3")]
    return folders + [Path(os.path.expanduser(name)) for name in _SYSTEM_FOLDERS.get(sys.platform, ())]  # noqa: PTH111 (pathlib's raises with no home)


def _checked(path: Path) -> Path:
    try:
        with path.open("rb") as file:
            head, size = file.read(12), os.fstat(file.fileno()).st_size
    except OSError as error:
        raise JpdError(f"{path}: cannot read the SoundFont: {error.strerror}") from None
    if (head[:4], head[8:]) != (b"RIFF", b"sfbk"):
        raise JpdError(f"{path}: not a SoundFont (.sf2 or .sf3)")
    if int.from_bytes(head[4:8], "little") + 8 > size:
        raise JpdError(f"{path}: the SoundFont is cut off")
    return path
