"""`jpd send` through a real broker, to the real daemon."""

import io
import json
import sys

import pytest

from jpd import demo

WITH_PASSWORDS = pytest.mark.parametrize("home", ["mosquitto"], indirect=True)


@pytest.fixture
def send(jpd, home):
    return lambda *words: jpd("send", *words, "--config", home.config)


def test_the_response_is_printed_as_json(send):
    result = send("queue/list")
    assert (result.status, result.err) == (0, "")
    assert json.loads(result.out) == {"status": "ok", "data": {"items": [], "held": False}}


def test_a_transaction_of_the_users_own_is_echoed(send):
    assert json.loads(send("score/list", '{"transaction": 7}').out)["transaction"] == 7


def test_an_error_is_printed_too_and_gives_status_1(send):
    result = send("take/find", '{"limt": 1}')
    assert (result.status, json.loads(result.out)["status"]) == (1, "error")
    assert result.err == "jpd: take/find: unknown argument 'limt': take/find takes take, data, limit\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_arguments_are_read_from_a_file_as_any_editor_saves_it(send, monkeypatch, encoding):
    text = '{"name": "Zoë"}\r\n'.encode(encoding)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert json.loads(send("style/capture", "-").out)["data"]["name"] == "Zoë"


def test_a_score_is_uploaded_whatever_its_name(send, tmp_path):
    score = tmp_path / "Für Élise (copie).XML"
    score.write_bytes(demo.SCORE.read_bytes())
    assert send("stop").status == 0
    item = json.loads(send("queue/add", '\ufeff{"tempo": 90}', "--score", score).out)["data"]["item"]
    (queued,) = json.loads(send("queue/list").out)["data"]["items"]
    assert (queued["item"], queued["title"]) == (item, "Für Elise")
    assert send("queue/clear").status == send("play").status == 0


def test_an_upload_that_is_no_score_is_named(send, tmp_path):
    (tmp_path / "letter.xml").write_text("Dear Clara,")
    result = send("queue/add", "--score", tmp_path / "letter.xml")
    assert result.status == 1
    assert "letter.xml: " in result.err
    assert "not a score" in result.err


def test_settings_may_stand_before_the_command(jpd, home):
    assert jpd("--config", home.config, "send", "score/list").status == 0


@WITH_PASSWORDS
def test_a_wrong_password_says_where_to_put_the_right_one(send, monkeypatch):
    monkeypatch.setenv("JPD_PASSWORD", "meno forte")
    result = send("play")
    assert result.status == 1
    assert "refused the password of jpd: set the right one in JPD_PASSWORD" in result.err
    assert "forte" not in result.err


@WITH_PASSWORDS
def test_the_sample_broker_lets_nobody_in_without_a_password(jpd, home):
    assert "wants a user and password" in jpd("send", "play", "--broker", f"mqtt://127.0.0.1:{home.broker.port}").err


def test_with_no_daemon_on_the_topic_it_does_not_wait_for_one(send):
    result = send("play", "--topic", "upright")
    assert result.status == 1
    assert "no jpd is online" in result.err


def test_with_no_broker_it_says_to_start_jpd(jpd, closed_port):
    result = jpd("send", "play", "--broker", f"embedded:{closed_port}")
    assert result.status == 1
    assert "start jpd first" in result.err
