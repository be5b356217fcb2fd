"""Home Assistant's MQTT discovery: jpd as one device, whose entities read its status and send its commands."""

import asyncio
import hashlib
import re
from collections.abc import Awaitable, Callable
from typing import Any

from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.styles.names import LIVE

Publish = Callable[[str, Json], Awaitable[None]]

SETTLING_SECONDS = 1.0
BIRTH_TOPIC = "homeassistant/status"
NO_STYLE = "Suggested: by the model"  # a colon, so that no style can have this name
BUTTONS = {"play": "play", "pause": "pause", "stop": "stop", "skip": "skip-next", "panic": "volume-off"}  # and icon


class HomeAssistant:
    """Stands between the hub and the broker for as long as one connection lasts.

    A selector drops a state that is not among its options. So the options go out before the status that needs them,
    and since Home Assistant may take them in later than it reads that status, the status is then sent once more.
    """

    def __init__(self, config: Config, retain: Publish, publish: Publish) -> None:
        """`retain` takes a whole topic, and `publish` one of the hub's."""
        self._config, self._retain, self._publish = config, retain, publish
        self._announced: Json | None = None
        self._status: Json | None = None  # the latest that the hub has given
        self._unsettled, self._turn = asyncio.Event(), asyncio.Lock()

    def heard(self, payload: bytes) -> None:
        """A message on BIRTH_TOPIC. Home Assistant says `online` when it has started and wants to hear again."""
        if payload.strip() == b"online":
            self._announced = None
            self._unsettled.set()

    async def publish(self, name: str, payload: Json) -> None:
        if name != "status":
            return await self._publish(name, payload)
        self._status = payload
        await self._send_status()

    async def run(self) -> None:
        while await self._unsettled.wait():
            self._unsettled.clear()
            if self._announced:
                await asyncio.sleep(SETTLING_SECONDS)
            await self._send_status()

    async def _send_status(self) -> None:
        async with self._turn:
            if (status := self._status) is None:
                return
            if (message := discovery(self._config, status)) != self._announced:
                self._announced = message
                await self._retain(discovery_topic(self._config), message)
                self._unsettled.set()
            await self._publish("status", status)


def device_id(config: Config) -> str:
    """The topic prefix tells pianos apart. Where an id cannot spell it, a digest keeps a/b apart from a_b."""
    spelt = re.sub(r"[^A-Za-z0-9_-]", "_", config.topic)
    return spelt if spelt == config.topic else f"{spelt}_{hashlib.sha256(config.topic.encode()).hexdigest()[:8]}"


def discovery_topic(config: Config) -> str:
    return f"homeassistant/device/{device_id(config)}/config"


def discovery(config: Config, status: Json) -> Json:
    prefix, identifier = config.topic, f"jpd_{device_id(config)}"
    version = {"sw_version": status["version"]} if "version" in status else {}
    return {
        "device": {
            "identifiers": [identifier],
            "name": "Piano" if prefix == "jpd" else f"Piano ({prefix})",
            "model": "jpd",
            **version,
        },
        "origin": {"name": "jpd", **version},
        "availability": [{"topic": f"{prefix}/state", "value_template": "{{ value_json.state }}"}],
        "components": {
            name: entity | {"unique_id": f"{identifier}_{name}"} for name, entity in _entities(prefix, status).items()
        },
    }


def _entities(prefix: str, status: Json) -> dict[str, Json]:
    def reading(platform: str, name: str, expression: str, **more: Any) -> Json:
        template = f"{{{{ {expression} }}}}"
        return {
            "platform": platform,
            "name": name,
            "state_topic": f"{prefix}/status",
            "value_template": template,
        } | more

    # A blend may be in use, and a selector can show only one of its options.
    styles = dict.fromkeys([NO_STYLE, LIVE, *status.get("styles", ()), status.get("style") or NO_STYLE])
    entities = {
        "playing": reading("binary_sensor", "Playing", "'ON' if value_json.playing else 'OFF'", icon="mdi:piano"),
        "keyboard": reading(
            "binary_sensor",
            "Keyboard",
            "'ON' if value_json.ports['in'].connected else 'OFF'",
            device_class="connectivity",
            entity_category="diagnostic",
        ),
        "minutes_today": reading(
            "sensor",
            "Played today",
            "value_json.minutes_today",
            device_class="duration",
            unit_of_measurement="min",
            state_class="measurement",  # not a total, which may not fall when a take is deleted
            suggested_display_precision=0,
        ),
        "last_take": reading(
            "sensor",
            "Last take",
            "value_json.last_take.started if value_json.last_take else None",
            device_class="timestamp",
            json_attributes_topic=f"{prefix}/status",
            json_attributes_template="{{ (value_json.last_take or {}) | tojson }}",
        ),
        "playback": reading("sensor", "Playback", "value_json.playback.state", icon="mdi:playlist-music"),
        "style": reading(
            "select",
            "Style",
            f"value_json.style or '{NO_STYLE}'",
            options=list(styles),
            command_topic=f"{prefix}/request/style/use",
            command_template=f"{{{{ ({{}} if value == '{NO_STYLE}' else {{'name': value}}) | tojson }}}}",
            icon="mdi:account-music",
        ),
    }
    for command, icon in BUTTONS.items():
        entities[command] = {
            "platform": "button",
            "name": command.capitalize(),
            "command_topic": f"{prefix}/request/{command}",
            "payload_press": "{}",
            "icon": f"mdi:{icon}",
        }
    entities["star"] = {
        "platform": "button",
        "name": "Star last take",
        "command_topic": f"{prefix}/request/take/update",
        "payload_press": '{"starred": true}',
        "icon": "mdi:star",
    }
    return entities
