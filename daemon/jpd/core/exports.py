"""Files that jpd makes to be taken away. Only the latest few are kept."""

import base64
from pathlib import Path

from jpd.core import limits
from jpd.core.commands import Json
from jpd.core.folder import EXPORTS, DataFolder, new_id


def new_export(folder: DataFolder, suffix: str) -> Path:
    exports = folder.subfolder(EXPORTS)
    for old in sorted(exports.glob("????????-??????-??????.*"))[: 1 - limits.EXPORTS_KEPT]:
        old.unlink(missing_ok=True)
    return exports / f"{new_id()}{suffix}"


def exported(path: Path) -> Json:
    """For a response."""
    small = path.stat().st_size <= limits.ANSWERED_FILE_BYTES
    return {"file": f"{EXPORTS}/{path.name}", "data": base64.b64encode(path.read_bytes()).decode() if small else None}
