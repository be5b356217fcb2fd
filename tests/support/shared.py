"""The corpora in ../shared, which lie beside the checkout where they exist at all."""

import shutil
import tarfile
import tempfile
from pathlib import Path

import platformdirs
import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
ARCHIVES = CHECKOUT.parent / "shared" / "data"


def unpacked(name: str) -> Path:
    """The folder of a corpus (asap, scores, pop909 or formats), unpacked once outside the checkout; else a skip."""
    if (beside := CHECKOUT.parent / "cache" / name).is_dir():
        return beside
    archive = ARCHIVES / f"{name}.tar.xz"
    if not archive.is_file():
        pytest.skip(f"the {name} corpus is not part of the project, and ../shared/data/{archive.name} is absent")
    cache = platformdirs.user_cache_path("jpd", appauthor=False) / "corpora" / f"{name}-{archive.stat().st_size}"
    if not cache.is_dir():
        cache.parent.mkdir(parents=True, exist_ok=True)
        # Renamed when whole, so that an interrupted run leaves no half corpus behind.
        scratch = tempfile.mkdtemp(dir=cache.parent)
        try:
            with tarfile.open(archive) as tar:
                tar.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
                tar.extractall(scratch)
            Path(scratch).replace(cache)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    return cache / name
