"""Styles in a running daemon."""

import numpy as np

from support.playing import imported
from support.stage import eventually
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


def test_a_style_is_told_compared_added_to_and_heard_after_the_plain_bars(client):
    soft, loud = imported(client, velocity=35), imported(client, velocity=105)
    for row in client.ask("style/identify")["styles"]:
        client.ask("style/delete", name=row["name"])
    client.ask("style/capture", name="mine", takes=[soft])
    added = client.ask("style/capture", name="mine", takes=[soft], add=True)
    assert "2 takes" in added["about"]
    assert any("softer" in sentence for sentence in added["words"])
    compared = client.ask("style/describe", name="mine", against="chopin")
    assert ([style["name"] for style in compared["styles"]], compared["near"]) == (["mine", "chopin"], False)
    assert client.ask("style/identify", take=soft)["match"] == "mine"

    item = client.ask("style/audition", style="mine")["item"]
    heard = eventually(lambda: (got := client.ask("queue/get", item=item))["complete"] and got, "the rendering")
    plain, styled = np.split(np.array(heard["notes"]), 2)
    assert [bar["number"] for bar in heard["bars"]] == [1, 2, 3, 4] * 2
    assert sorted(plain[:, 2]) == sorted(styled[:, 2])
    assert styled[:, 3].mean() < plain[:, 3].mean() - 8

    stranger = client.ask("style/identify", take=loud)
    assert (stranger["match"], stranger["verdict"]) == (None, "No stored style is near it.")
