"""Home Assistant's MQTT discovery: jpd as one device, whose entities read its status and send its commands."""

import asyncio
import hashlib
import re
from collections.abc import Awaitable, Callable
from typing import Any

from jpd.core.commands import Json
from jpd.core.config import Config
from jpd.core.hub import Hub
from jpd.styles.names import LIVE

BIRTH_TOPIC = "homeassistant/status"
NO_STYLE = "Suggested: by the model"  # a colon, so that no style can have this name
BUTTONS = {"play": "play", "pause": "pause", "stop": "stop", "skip": "skip-next", "panic": "volume-off"}  # and icon


class HomeAssistant:
    """Lasts as long as one connection to the broker."""

    def __init__(self, hub: Hub, config: Config) -> None:
        self._hub, self._config = hub, config
        self._announced: Json | None = None
        self._stale = asyncio.Event()

    def heard(self, payload: bytes) -> None:
        """A message on BIRTH_TOPIC. Home Assistant says `online` when it has started and wants to hear again."""
        if payload.strip() == b"online":
            self._announced = None
            self._stale.set()

    async def run(self, publish: Callable[[str, Json], Awaitable[None]]) -> None:
        """Announce the device now, and again whenever its list of styles changes. `publish` retains."""
        watcher = asyncio.create_task(self._watch_status())
        try:
            while True:
                await self._stale.wait()
                self._stale.clear()
                if (message := discovery(self._config, self._hub.status)) != self._announced:
                    self._announced = message
                    await publish(discovery_topic(self._config), message)
        finally:
            watcher.cancel()

    async def _watch_status(self) -> None:
        with self._hub.subscribe() as stream:
            async for topic, _ in stream:
                if topic == "status":
                    self._stale.set()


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
    return entities
