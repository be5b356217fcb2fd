"""The queue and the renderings on disk."""

from jpd.core import limits
from jpd.core.folder import DataFolder, new_id
from jpd.playback.store import Item, QueueStore


def test_a_damaged_queue_is_set_aside_with_its_music(tmp_path):
    queue, reports = QueueStore(DataFolder(tmp_path)), []
    queue.write_music("a", b"music")
    queue.save([Item(item="a", title="Ode")])
    assert [item.title for item in queue.load(reports.append)] == ["Ode"]
    (tmp_path / "queue" / "queue.json").write_text('{"version": 1, "items": [{"item": "../a", "title": "Ode"}]}')
    assert queue.load(reports.append) == []
    assert [path.read_bytes() for path in tmp_path.glob("damaged/*/a.music")] == [b"music"]
    assert len(reports) == 1


def test_only_recent_renderings_are_kept_and_the_users_files_stay(tmp_path):
    queue = QueueStore(DataFolder(tmp_path))
    (tmp_path / "renders" / "mine.mid").touch()
    files = [queue.write_rendering(new_id(), b"MThd") for _ in range(limits.RENDERS_KEPT + 2)]
    assert sorted(f"renders/{path.name}" for path in (tmp_path / "renders").iterdir()) == [
        *files[2:],
        "renders/mine.mid",
    ]
