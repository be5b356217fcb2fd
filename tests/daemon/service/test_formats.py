"""A data folder that an earlier jpd left, in mid-take, still works. Fixtures are added to, never changed."""

import shutil
from pathlib import Path

from support.tunes import ODE_TO_JOY, pitches_in

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORED, JOURNALLED = "20261221-092205-479897", "20261221-092210-668096"


def test_version_1_of_the_take_the_journal_the_style_the_queue_and_the_settings(stage):
    shutil.copytree(FIXTURES / "data-version-1", stage.data)
    client = stage.client(broker := stage.broker())
    daemon = stage.daemon(broker, client, "--out", f"file:{stage.folder / 'out.mid'}")

    client.wait("event/take", take=JOURNALLED, state="ended")
    assert pitches_in(stage.data / "takes" / JOURNALLED / "take.mid") == [48, 55, 64]
    assert [row["take"] for row in client.ask("take/list")["takes"]] == [JOURNALLED, STORED]
    take = client.ask("take/get", take=STORED)
    assert (take["started"], take["seconds"], take["notes"]) == ("2026-12-21T09:22:05Z", 3.08, 8)
    assert (take["hints"], take["report"]["counts"]["correct"]) == ({"time": "4/4"}, 8)
    assert take["musicxml"] == (FIXTURES / "data-version-1" / "takes" / STORED / "score.musicxml").read_text("utf-8")

    assert client.status["style"] == client.ask("style/identify", take=STORED)["styles"][0]["name"] == "mine"
    queue = client.ask("queue/list")
    assert ([item["style"] for item in queue["items"]], queue["held"]) == (["mine", None], True)
    client.ask("play")
    client.wait("event/playback", item=queue["items"][1]["item"], state="done")
    assert daemon.stop() == 0
    assert pitches_in(stage.folder / "out.mid") == [60, 64, 67, *ODE_TO_JOY[:8]]
    assert not client.all("event/error")
