"""The daemon's options: one table, filled from flags, then JPD_* variables, then a TOML file."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator

from jointpianist.errors import JpdError, toml_fault
from jpd.core.sockets import is_loopback

FORMAT_VERSION = 1
SECRETS = ("password", "token")  # never flags, which every user of a computer can see; each has a NAME_file key
PATH_KEYS = ("data", "model", "soundfont", "broker_ca", *(f"{secret}_file" for secret in SECRETS))
MAX_FILE_BYTES = 1 << 20
MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}
HTTP_PORT = 8765


@dataclass(frozen=True)
class Broker:
    """Where the MQTT broker is."""

    host: str
    port: int
    username: str | None = None
    tls: bool = False
    embedded: bool = False


class Config(BaseModel):
    """Everything that the daemon can be told. Flags, variables and the file's keys all derive from these fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False)

    in_port: str = Field(
        default="virtual",
        validation_alias="in",
        min_length=1,
        description="the keyboard: auto, virtual, part of a port's name, or file:X.mid to replay",
    )
    out_port: str = Field(
        default="virtual",
        validation_alias="out",
        min_length=1,
        description="the instrument: auto, virtual, speakers, part of a port's name, or file:X.mid to record",
    )
    backend: Literal["auto", "alsa", "jack", "coremidi", "winmm"] = Field(
        default="auto", description="the MIDI driver: auto, alsa, jack, coremidi or winmm"
    )
    broker: str = Field(
        default="embedded", description="the MQTT broker: mqtt://[user@]host[:port], mqtts://... or embedded[:PORT]"
    )
    password: SecretStr | None = Field(default=None, description="the broker's password")
    broker_ca: Path | None = Field(default=None, description="a certificate authority of your own, for mqtts://")
    topic: str = Field(default="jpd", description="the prefix of every topic, so that several pianos share a broker")
    http: str = Field(default=f"127.0.0.1:{HTTP_PORT}", description="where the web page listens, or off")
    token: SecretStr | None = Field(default=None, description="the web page's token, needed beyond this computer")
    tablet: bool = Field(default=False, description="let a tablet on your network open the page, by a QR code")
    data: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("jpd", appauthor=False),
        description="the folder for takes, styles and scores (default: your data folder)",
    )
    silence: float = Field(default=4.0, gt=0, le=3600, description="seconds of silence that end a take")
    model: Path | None = Field(default=None, description="a checkpoint folder (default: the shipped model)")
    device: Literal["auto", "cpu", "cuda", "mps"] = Field(
        default="auto", description="where the model runs: auto, cpu, cuda or mps"
    )
    soundfont: Path | None = Field(
        default=None, description="the piano's sound: an .sf2 or .sf3 file (default: the system's)"
    )
    gesture: str = Field(default="C8 C8 C8", description="the keys that play the last take back, or off")
    star_gesture: str = Field(default="Bb7 Bb7 Bb7", description="the keys that star the last take, or off")
    home_assistant: bool = Field(default=True, description="announce jpd to Home Assistant")

    @property
    def broker_address(self) -> Broker:
        return _parse_broker(self.broker)

    @property
    def http_address(self) -> tuple[str, int] | None:
        """The page's host and port; None when it is off."""
        address = _parse_http(self.http)
        return ("0.0.0.0", address[1]) if self.tablet and address and is_loopback(address[0]) else address

    @property
    def gesture_pitches(self) -> tuple[int, ...]:
        """The keys of the gesture in the order that they are tapped; none when it is off."""
        return _parse_gesture(self.gesture)

    @property
    def star_gesture_pitches(self) -> tuple[int, ...]:
        """Left at its default, it is off wherever `gesture` is off or has taken its keys."""
        pitches, first = _parse_gesture(self.star_gesture), self.gesture_pitches
        gives_way = "star_gesture" not in self.model_fields_set and (not first or _overlap(first, pitches))
        return () if gives_way else pitches

    @field_validator("backend", "device", "http", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("silence", mode="before")
    @classmethod
    def _is_no_switch(cls, value: object) -> object:
        if isinstance(value, bool):  # which would pass for 1
            raise ValueError("must be a number of seconds")
        return value

    @field_validator("http", "gesture", "star_gesture", mode="before")
    @classmethod
    def _may_be_bare(cls, value: object) -> object:
        """TOML invites `http = 9000` and `gesture = false`."""
        return "off" if value is False else str(value) if type(value) is int else value

    @field_validator("broker")
    @classmethod
    def _is_broker(cls, text: str) -> str:
        _parse_broker(text)
        return text

    @field_validator("http")
    @classmethod
    def _is_address(cls, text: str) -> str:
        _parse_http(text)
        return text

    @field_validator("gesture", "star_gesture")
    @classmethod
    def _is_gesture(cls, text: str) -> str:
        _parse_gesture(text)
        return text

    @field_validator("topic")
    @classmethod
    def _is_prefix(cls, text: str) -> str:
        prefix = text.strip().strip("/")
        if not 0 < len(prefix) <= 200 or not prefix.isprintable() or re.search(r"^\$|[+#]", prefix):
            raise ValueError(
                "must be a name such as jpd or home/piano, without +, #, invisible characters or a leading $"
            )
        return prefix


FIELDS = {str(field.validation_alias or name): field for name, field in Config.model_fields.items()}
KEYS = (*FIELDS, *(f"{secret}_file" for secret in SECRETS))


def flag_name(key: str) -> str:
    return "--" + key.replace("_", "-")


def variable_name(key: str) -> str:
    return "JPD_" + key.upper()


def default_config_path() -> Path:
    return platformdirs.user_config_path("jpd", appauthor=False) / "config.toml"


def load_config(flags: Mapping[str, Any], environment: Mapping[str, str] = os.environ) -> Config:
    """The options in force. `flags` is keyed as the file is, with `config` for the file itself; None is not given."""
    named = flags.get("config") or environment.get(variable_name("config"))
    path = Path(named).expanduser() if named else default_config_path()
    in_file = _read_file(path) if named or os.path.isfile(path) else {}  # noqa: PTH113 (pathlib's raises on a closed home)
    given = [
        *((key, value, f"{path}: {key}", path.parent) for key, value in in_file.items()),
        *((key, environment.get(variable_name(key)) or None, variable_name(key), Path()) for key in KEYS),
        *((key, flags.get(key), flag_name(key), Path()) for key in KEYS),
    ]
    values: dict[str, Any] = {}
    sources: dict[str, str] = {}
    for key, value, source, folder in given:
        if value is None:
            continue
        if key in PATH_KEYS:
            if not isinstance(value, str | Path) or value == "":
                raise JpdError(f"{source}: must be a path")
            value = (folder / os.path.expanduser(value)).absolute()  # noqa: PTH111 (pathlib's raises on ~nobody-known)
        option = key.removesuffix("_file")
        values[option], sources[option] = value, source
    for secret in SECRETS:
        if isinstance(values.get(secret), Path):
            values[secret] = _read_text(values[secret]).rstrip("\r\n")
        if values.get(secret) == "":
            del values[secret]
    try:
        config = Config.model_validate(values)
    except ValidationError as error:
        key, cause = _first_fault(error)
        raise JpdError(f"{sources[key]}: {cause}") from None
    if _overlap(config.gesture_pitches, config.star_gesture_pitches):
        raise JpdError(f"{sources['star_gesture']}: cannot be told from gesture, {config.gesture!r}: choose other keys")
    return config


def fault_in(key: str, value: object) -> str | None:
    """What is wrong with this value for one option, if anything."""
    try:
        Config.model_validate({key: value})
    except ValidationError as error:
        return _first_fault(error)[1]
    return None


def _first_fault(error: ValidationError) -> tuple[str, str]:
    fault = error.errors(include_input=False)[0]  # the input may be a secret
    cause = re.sub(r"^Value error, |, unable to .*", "", fault["msg"])
    return str(fault["loc"][0]), re.sub(r"^\w+ should", "must", cause)


def _read_file(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(text := _read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        escape = re.search("hex value|Unescaped|Unicode scalar", str(error))
        advice = "; put a path with backslashes in single quotes" if escape else ""
        raise JpdError(f"{path}: not valid TOML: {toml_fault(error, text)}{advice}") from None
    version = table.pop("version", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise JpdError(f"{path}: version: this jpd reads version {FORMAT_VERSION}, not {version!r}")
    values = {key.replace("-", "_"): value for key, value in table.items()}
    for written, key in zip(table, values, strict=False):
        if key not in KEYS:
            near = difflib.get_close_matches(key.lower(), KEYS, n=1)
            raise JpdError(f"{path}: unknown key {written!r}" + (f"; did you mean {near[0]!r}?" if near else ""))
    return values


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise JpdError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise JpdError(f"{path}: larger than {MAX_FILE_BYTES >> 20} MB")
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        raise JpdError(f"{path}: not UTF-8 text; save it as UTF-8") from None


def _parse_broker(text: str) -> Broker:
    forms = "must be mqtt://[user@]host[:port], mqtts://... or embedded[:PORT]"
    text = text.strip()
    try:
        url = urlsplit(text if "://" in text else f"//{text}")
        host, port = url.hostname, url.port
    except ValueError:
        raise ValueError(forms) from None
    if url.password is not None:
        raise ValueError("must not hold the password: set JPD_PASSWORD or password_file")
    if not host or port == 0 or url.path not in ("", "/") or url.query or url.fragment:
        raise ValueError(forms)
    if not url.scheme and host == "embedded":
        return Broker("127.0.0.1", port or MQTT_PORTS["mqtt"], embedded=True)
    if url.scheme not in MQTT_PORTS:
        raise ValueError(forms)
    return Broker(host, port or MQTT_PORTS[url.scheme], unquote(url.username or "") or None, url.scheme == "mqtts")


def _parse_http(text: str) -> tuple[str, int] | None:
    if text == "off":
        return None
    try:
        url = urlsplit("//" + (f":{text}" if text.isdigit() else text.removeprefix("http://").rstrip("/")))
        if not url.netloc or url.path or url.username or " " in text:
            raise ValueError
        return url.hostname or "127.0.0.1", HTTP_PORT if url.port is None else url.port
    except ValueError:
        raise ValueError("must be HOST:PORT, a port or off") from None


def _parse_gesture(text: str) -> tuple[int, ...]:
    if text.strip().lower() == "off":
        return ()
    pitches = tuple(_parse_pitch(word) for word in text.replace(",", " ").split())
    if not 2 <= len(pitches) <= 8:
        raise ValueError("must be off, or two to eight keys such as 'C8 C8 C8'")
    return pitches


def _overlap(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    """Whether tapping one gesture would also make the other."""
    return bool(first and second) and (bytes(first) in bytes(second) or bytes(second) in bytes(first))


def _parse_pitch(word: str) -> int:
    if name := re.fullmatch(r"([A-Ga-g])([#♯b♭]?)(\d)", word):
        letter, accidental, octave = name.groups()
        semitones = "C D EF G A B".index(letter.upper()) + (accidental in ("#", "♯")) - (accidental in ("b", "♭"))
        pitch = 12 * (int(octave) + 1) + semitones
    else:
        pitch = int(word) if word.isdecimal() else -1
    if not 0 <= pitch <= 127:
        raise ValueError(f"{word!r} is not a key such as C8, F#7 or 108 (middle C is C4)")
    return pitch
