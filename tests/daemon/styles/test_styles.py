"""Styles in a running daemon."""

from support.playing import imported
from support.tunes import melody


def test_styles_are_captured_blended_identified_and_used(client, data):
    soft, loud = imported(client, velocity=35), imported(client, velocity=105)
    levels = [
        client.ask("style/capture", name="très doux", takes=[soft])["descriptors"]["loudness"],
        client.ask("style/capture", name="loud")["descriptors"]["loudness"],
        client.ask("style/blend", name="between", styles={"très doux": 1, "loud": 1})["descriptors"]["loudness"],
    ]
    assert levels[0] < levels[2] < levels[1]
    assert client.ask("style/identify", take=soft)["styles"][0]["name"] == "très doux"
    assert client.ask("style/identify", take=loud)["styles"][0]["name"] == "loud"
    client.ask("style/suggest", name="suggested", musicxml=melody())
    listed = {row["name"]: row["preset"] for row in client.ask("style/list")["styles"]}
    assert {name for name, preset in listed.items() if not preset} == {"très doux", "loud", "between", "suggested"}
    assert set(client.status["styles"]) == set(listed)

    assert "no style 'nobody'" in client.refused("style/use", name="nobody")
    client.ask("style/use", name="loud")
    client.ask("stop")
    client.ask("queue/add", take=soft)
    client.ask("style/delete", name="loud")
    assert not (data / "styles" / "loud.json").exists()
    assert client.status["style"] is None
    assert client.ask("queue/list")["items"][0]["style"] == "loud"
    client.ask("play")
    client.wait("event/playback", state="playing")  # the item kept its own copy
