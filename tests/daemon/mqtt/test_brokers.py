"""jpd's own broker does what mosquitto does, for the clients that people have."""

import json
import socket
import subprocess
import time

import paho.mqtt.client as paho
import pytest

from support.stage import BROKERS, Stage, eventually, free_port, is_listening
from support.tunes import midi_file

VERSIONS = (paho.MQTTv31, paho.MQTTv311, paho.MQTTv5)


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as stage:
        yield stage


@pytest.fixture(params=BROKERS)
def join(stage, request):
    def join(*topics, version=paho.MQTTv311, qos=2, will=None, **options):
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=version, reconnect_on_failure=False, **options)
        client.heard, granted = [], []
        client.on_message = lambda _c, _u, m: client.heard.append((m.topic, m.payload, m.qos, bool(m.retain)))
        client.on_subscribe = lambda *_: granted.append(True)
        if will:
            client.will_set(*will)
        client.connect("127.0.0.1", join.port)
        client.loop_start()
        stage.callback(client.loop_stop)
        stage.callback(client.disconnect)
        eventually(client.is_connected, "a connection")
        if topics:
            client.subscribe([(topic, qos) for topic in topics])
            eventually(lambda: granted, "a subscription")
        return client

    join.port = stage.broker(kind=request.param).port
    return join


def tell(client, *messages):
    for message in messages:
        client.publish(*message).wait_for_publish(30)


def heard(client, count):
    return eventually(lambda: len(client.heard) >= count and client.heard, f"{count} messages")


def test_every_version_and_quality_of_service_gets_through(join):
    listeners = [join("piano/+/é", version=version) for version in VERSIONS]
    for qos, version in enumerate(VERSIONS):
        tell(
            join(version=version), ("piano/é", b"no", 1), ("piano/a/b/é", b"no", 1), ("piano/a/é", b"x" * 200_000, qos)
        )
        assert all(heard(each, qos + 1)[qos:] == [("piano/a/é", b"x" * 200_000, qos, False)] for each in listeners)


def test_a_client_gets_the_retained_messages_that_it_asked_for_and_no_others(join):
    tell(join("#"), ("a/1", b"old", 1, True), ("a/1", b"new", 1, True), ("a/2", b"x", 1, True), ("a/2", b"", 1, True))
    tell(sender := join(), ("b", b"other", 1, True))
    late = join("a/#", qos=0)
    tell(sender, ("a", b"end", 1))
    assert heard(late, 2) == [("a/1", b"new", 0, True), ("a", b"end", 0, False)]


def test_a_will_is_sent_only_for_a_client_that_goes_without_a_word(join):
    listener, polite, rude = join("gone"), join(will=("gone", b"polite")), join(will=("gone", b"rude"))
    polite.disconnect()
    eventually(lambda: not polite.is_connected())
    rude.socket().shutdown(socket.SHUT_RDWR)
    assert heard(listener, 1) == [("gone", b"rude", 0, False)]


def test_a_lasting_session_keeps_what_came_while_its_client_was_away(join):
    away = join("news", client_id="tablet", clean_session=False)
    away.disconnect()
    eventually(lambda: not away.is_connected())
    tell(join(), ("news", b"kept", 1))
    assert heard(join(client_id="tablet", clean_session=False), 1) == [("news", b"kept", 1, False)]


@pytest.mark.parametrize("rubbish", [b"GET / HTTP/1.1\r\n\r\n", b"\x10\xff\xff\xff\xff\x01", b"\x10\x02\x00\x09"])
def test_a_client_that_speaks_no_mqtt_is_cut_off_and_the_others_carry_on(join, rubbish):
    listener = join("a")
    with socket.create_connection(("127.0.0.1", join.port), 60) as stranger:
        stranger.sendall(rubbish)
        try:
            while stranger.recv(100):
                pass
        except ConnectionResetError:
            pass
    tell(listener, ("a", b"still", 1))
    assert heard(listener, 1)[0][1] == b"still"


def launched(stage, broker, **how):
    (stage.folder / "in.mid").write_bytes(midi_file([60]))
    return stage.launch(broker, "--in", f"file:{stage.folder}/in.mid", "--out", f"file:{stage.folder}/out.mid", **how)


def test_a_thousand_requests_from_mosquitto_pub_are_all_answered_while_the_status_has_a_subscriber(stage):
    launched(stage, f"embedded:{(port := free_port())}")
    eventually(lambda: is_listening(port))
    (client := stage.client(port)).wait("state", state="online")
    for number in range(1000):
        message = json.dumps({"transaction": number})
        subprocess.run(["mosquitto_pub", "-p", str(port), "-t", "jpd/request/pause", "-m", message], check=True)
    eventually(lambda: len(client.all("response/pause", status="ok")) == 1000, "every answer")


def test_an_acl_that_starves_jpds_subscription_is_named_by_the_daemon_and_by_send(stage, jpd, monkeypatch):
    monkeypatch.setattr("jpd.cli.client.DEAF_SECONDS", 0.5)
    rules = ["write jpd/#", "read jpd/state", "read jpd/response/#", "write homeassistant/#"]
    (acl := stage.folder / "acl").write_text("".join(f"topic {rule}\n" for rule in rules))
    broker = stage.broker("allow_anonymous true", f"acl_file {acl}")
    daemon = launched(stage, broker)
    eventually(lambda: "allow jpd's user to read jpd/request/#" in daemon.log and "ready" in daemon.log)
    time.sleep(0.2)
    assert (
        "must let jpd's user read jpd/request/play"
        in jpd("send", "play", "--broker", f"mqtt://127.0.0.1:{broker.port}").err
    )
