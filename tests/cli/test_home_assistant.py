"""Home Assistant's part is played against both brokers, knowing nothing but what discovery tells it."""

import json
from datetime import UTC, datetime, timedelta

import jinja2
import paho.mqtt.client as paho
import pytest

from jpd.core.config import Config
from jpd.mqtt.home_assistant import NO_STYLE, discovery, discovery_topic
from support.stage import eventually
from support.tunes import melody

TEMPLATES = jinja2.Environment(undefined=jinja2.StrictUndefined)


class Assistant:
    def __init__(self, home):
        self.announcements, self.dropped, self._latest = [], [], {}
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.username_pw_set("homeassistant", home.password)
        client.on_connect = lambda *_: client.subscribe("homeassistant/device/+/config")
        client.on_message = self._hear
        client.connect("127.0.0.1", home.broker.port)
        client.loop_start()
        eventually(lambda: self.announcements, "discovery")

    def _hear(self, client, _, message):
        if not message.topic.startswith("homeassistant/"):
            self._latest[message.topic] = json.loads(message.payload)
            if message.topic == (selector := self.entity("style"))["state_topic"]:  # which drops what it does not offer
                self.dropped += [state for state in [self.state("style")] if state not in selector["options"]]
            return
        device = json.loads(message.payload)
        topics = {entity["state_topic"] for entity in device["components"].values() if "state_topic" in entity}
        client.subscribe([(topic, 0) for topic in {*topics, device["availability"][0]["topic"]}])
        self.announcements.append(device)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload):
        self._client.publish(topic, payload, qos=1).wait_for_publish(30)

    def entity(self, name):
        return self.announcements[-1]["components"][name]

    def evaluate(self, topic, template):
        return TEMPLATES.from_string(template).render(value_json=eventually(lambda: self._latest.get(topic), topic))

    @property
    def availability(self):
        (source,) = self.announcements[-1]["availability"]
        return self.evaluate(source["topic"], source["value_template"])

    def state(self, name):
        return self.evaluate(self.entity(name)["state_topic"], self.entity(name)["value_template"])

    def shows(self, name, state):
        return eventually(lambda: self.state(name) == state, f"{name} to be {state}")

    def press(self, name):
        self.publish(self.entity(name)["command_topic"], self.entity(name)["payload_press"])

    def select(self, name, option):
        eventually(lambda: option in self.entity(name)["options"], f"the option {option}")
        payload = TEMPLATES.from_string(self.entity(name)["command_template"]).render(value=option)
        self.publish(self.entity(name)["command_topic"], payload)


@pytest.fixture
def assistant(home):
    """It connects after the daemon, so all that it learns was retained."""
    assistant = Assistant(home)
    yield assistant
    assistant.close()


@pytest.fixture
def send(jpd, home):
    def send(command, **arguments):
        result = jpd("send", command, json.dumps(arguments), "--config", home.config)
        assert result.status == 0, result.err
        return json.loads(result.out)["data"]

    return send


def test_jpd_is_one_available_device_whose_entities_have_ids_of_their_own(assistant):
    device = assistant.announcements[-1]
    assert (device["origin"]["name"], device["device"]["name"]) == ("jpd", "Piano (music room/piano)")
    assert {name: entity["platform"] for name, entity in device["components"].items()} == {
        **dict.fromkeys(["playing", "keyboard"], "binary_sensor"),
        **dict.fromkeys(["minutes_today", "last_take", "playback"], "sensor"),
        **dict.fromkeys(["play", "pause", "stop", "skip", "panic", "star"], "button"),
        "style": "select",
    }
    assert len({entity["unique_id"] for entity in device["components"].values()}) == len(device["components"])
    assert (assistant.availability, assistant.state("keyboard")) == ("online", "ON")


def test_a_take_shows_as_playing_and_then_as_the_last_take(assistant, send):
    assistant.shows("playing", "ON")
    assert assistant.state("last_take") == "None"  # which Home Assistant shows as unknown
    take = send("take/end")["take"]
    assistant.shows("playing", "OFF")
    eventually(lambda: assistant.state("last_take") != "None")
    assert datetime.now(UTC) - datetime.fromisoformat(assistant.state("last_take")) < timedelta(hours=1)
    sensor = assistant.entity("last_take")
    attributes = assistant.evaluate(sensor["json_attributes_topic"], sensor["json_attributes_template"])
    assert json.loads(attributes)["take"] == take
    assert 0 <= float(assistant.state("minutes_today")) < 60


def test_a_new_style_joins_the_selector_and_its_name_stays_text(assistant, send):
    name = "Zoë's {{ 1 + 1 }}"
    assistant.shows("style", NO_STYLE)
    send("style/capture", name=name)
    for option in (name, "chopin", "live", NO_STYLE):
        assistant.select("style", option)
        assistant.shows("style", option)


def test_a_blend_in_use_is_one_of_the_options(assistant, send):
    send("style/use", name="bach:1,chopin:2")
    assistant.shows("style", "bach:1,chopin:2")
    assert assistant.dropped == []


def test_the_buttons_work_the_transport(assistant, send):
    send("queue/add", musicxml=melody(), tempo=10)
    assistant.shows("playback", "playing")
    for button, state in (("pause", "paused"), ("stop", "held"), ("panic", "held")):
        assistant.press(button)
        assistant.shows("playback", state)
        assistant.press("play")
        assistant.shows("playback", "playing")
    assistant.press("skip")
    assistant.shows("playback", "idle")


def test_it_announces_itself_again_when_home_assistant_starts(assistant):
    assistant.publish("homeassistant/status", "online")
    eventually(lambda: len(assistant.announcements) > 1, "a second announcement")


def test_it_is_found_again_after_the_broker_restarts_and_is_unavailable_once_killed(home):
    home.broker.stop()
    home.broker.start()
    assistant = Assistant(home)
    try:
        eventually(lambda: assistant.availability == "online")
        home.daemon.process.kill()
        eventually(lambda: assistant.availability == "offline")
    finally:
        assistant.close()


def test_pianos_with_similar_prefixes_stay_apart():
    configs = [Config(topic=topic) for topic in ("jpd", "a/b", "a_b", "a b")]
    assert discovery_topic(configs[0]) == "homeassistant/device/jpd/config"
    assert len({discovery_topic(config) for config in configs}) == 4
    assert len({discovery(config, {})["components"]["play"]["unique_id"] for config in configs}) == 4
    assert all(discovery_topic(config).count("/") == 3 for config in configs)
