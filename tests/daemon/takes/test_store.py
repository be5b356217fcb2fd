"""Files that are damaged, copied in by hand, or many."""

import json

import pytest

from jointpianist.errors import JpdError
from jpd.core.folder import DataFolder, new_id
from jpd.takes.store import Details, TakeStore, local_time
from support.tunes import melody, midi_file


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path)


@pytest.fixture
def reports():
    return []


@pytest.fixture
def store(folder, reports):
    return TakeStore(folder, reports.append)


def add(store):
    store.add(take := new_id(), midi_file(), Details(started=local_time(1e9), seconds=6.4, notes=16))
    store.write_score(take, melody(), {})
    return take


def set_aside(folder):
    return [path.name[23:] for path in sorted(folder.root.glob("damaged/*"))]


def test_a_midi_file_put_in_a_folder_by_hand_is_a_take(store):
    recorded = add(store)
    store.path("recital").mkdir()
    store.path("recital", "take.mid").write_bytes(midi_file([60, 62]))
    store.path(".DS_Store").touch()
    assert [(take, details.notes) for take, details in store.newest_first()] == [(recorded, 16), ("recital", 2)]


def test_damaged_details_are_set_aside_and_made_again_from_the_notes(store, folder, reports):
    store.path(take := add(store), "take.json").write_text('{"version": 1, "sta')
    assert (store.details(take).notes, set_aside(folder)) == (16, [f"takes-{take}-take.json"])
    assert len(reports) == 1


def test_a_score_that_breaks_off_is_set_aside_to_be_written_again(store, folder):
    store.path(take := add(store), "score.musicxml").write_text(melody()[:-30])
    assert (store.score(take), set_aside(folder)) == (None, [f"takes-{take}-score.musicxml"])


@pytest.mark.parametrize("damage", [lambda midi: bytes(len(midi)), lambda midi: midi[:10]])
def test_a_take_that_cannot_be_read_is_set_aside_and_the_others_stay(store, folder, reports, damage):
    good, bad = add(store), add(store)
    store.path(bad, "take.mid").write_bytes(damage(midi_file()))
    with pytest.raises(JpdError, match="moved to damaged"):
        store.midi(bad)
    assert ([take for take, _ in store.newest_first()], set_aside(folder)) == ([good], [f"takes-{bad}"])
    assert len(reports) == 1


def test_what_a_later_version_has_added_to_a_take_is_kept(store):
    path = store.path(take := add(store), "take.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2, "room": "salon"}), "utf-8-sig")
    store.write_score(take, melody(), {"time": "3/4"})
    assert json.loads(path.read_text()).items() >= {"version": 2, "room": "salon"}.items()
