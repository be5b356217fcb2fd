"""Practice in a running daemon."""

import json

from support.tunes import ODE_TO_JOY, melody


def test_practice_is_followed_and_its_report_is_stored_with_the_take(client, piano, data):
    assert client.ask("practice/start", musicxml=melody()) == {"title": "Ode to Joy", "bars": 4, "warnings": []}
    piano.play([*ODE_TO_JOY[:9], 61, *ODE_TO_JOY[10:]])
    client.wait("event/transcript", played=16)
    assert client.all("event/practice")[-1]["bar"] == 4
    assert client.ask("score/draw", what="practice")["verdicts"]["n15"] == "correct"

    report = client.ask("practice/stop")
    assert (report["counts"]["correct"], report["counts"]["wrong"]) == (15, 1)
    assert json.loads((data / "takes" / report["take"] / "practice.json").read_text())["counts"] == report["counts"]
    assert client.ask("take/get")["report"]["counts"] == report["counts"]
    assert "<svg" in client.ask("score/draw", what="report")["pages"][0]
    assert client.refused("practice/stop") == "no score is being practised"
