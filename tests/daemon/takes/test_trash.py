from datetime import UTC, datetime, timedelta

from jpd.core.folder import DataFolder
from jpd.takes.store import TakeStore
from jpd.takes.trash import Trash


def test_only_what_was_deleted_over_thirty_days_ago_is_removed(tmp_path):
    names = [f"take.{datetime.now(UTC) - timedelta(days):%Y%m%d-%H%M%S-%f}" for days in (29, 31)]
    for name in (*names, "a folder of the user's"):
        (tmp_path / "trash" / name).mkdir(parents=True)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "take.mid").touch()
    (tmp_path / "trash" / f"linked-{names[1]}").symlink_to(elsewhere)
    folder = DataFolder(tmp_path)
    Trash(folder, TakeStore(folder, print)).purge()
    assert {path.name for path in (tmp_path / "trash").iterdir()} == {names[0], "a folder of the user's"}
    assert (elsewhere / "take.mid").exists()
