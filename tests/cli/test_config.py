import re
from pathlib import Path

import pytest

from jointpianist.errors import JpdError
from jpd.core.config import FORMAT_VERSION, KEYS, SECRETS, Broker, Config, load_config
from support.shared import CHECKOUT

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture
def load(tmp_path):
    def load(text="", environment=None, encoding="utf-8", **flags):
        (tmp_path / "config.toml").write_bytes(text.encode(encoding))
        return load_config({"config": tmp_path / "config.toml", **flags}, environment or {})

    return load


def test_with_nothing_set_jpd_makes_virtual_ports_and_stays_on_this_computer(load):
    config = load()
    assert (config.in_port, config.out_port, config.backend) == ("virtual", "virtual", "auto")
    assert config.broker_address == Broker("127.0.0.1", 1883, embedded=True)
    assert config.http_address == ("127.0.0.1", 8765)
    assert (config.topic, config.silence, config.gesture_pitches) == ("jpd", 4, (108, 108, 108))


def test_flag_beats_variable_beats_file(load):
    config = load(
        'in = "file"\nout = "file"\ntopic = "file"', {"JPD_IN": "variable", "JPD_OUT": "variable"}, **{"in": "flag"}
    )
    assert (config.in_port, config.out_port, config.topic) == ("flag", "variable", "file")


def test_an_empty_variable_is_not_set(load):
    assert load('topic = "upright"', {"JPD_TOPIC": ""}).topic == "upright"


def test_the_file_is_found_in_the_users_config_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    assert load_config({}, {}).silence == 4
    (tmp_path / "jpd").mkdir()
    (tmp_path / "jpd" / "config.toml").write_text("silence = 9")
    assert load_config({}, {}).silence == 9


def test_a_named_file_that_is_missing_is_an_error(tmp_path):
    with pytest.raises(JpdError, match=r"gone\.toml: No such file"):
        load_config({}, {"JPD_CONFIG": str(tmp_path / "gone.toml")})


def test_a_config_of_version_1_still_reads():
    config = load_config({"config": FIXTURES / "config-version-1.toml"}, {})
    assert (config.in_port, config.out_port, config.backend) == ("Clavinova", "file:heard.mid", "jack")
    assert config.broker_address == Broker("broker.example", 8884, "piano", tls=True)
    assert config.password.get_secret_value() == config.token.get_secret_value() == "kept in a file"
    assert (config.topic, config.http_address) == ("music room/piano", ("0.0.0.0", 9000))
    assert [config.data, config.model, config.broker_ca] == [
        FIXTURES / name for name in ("my takes", "my model", "authority.crt")
    ]
    assert (config.silence, config.device, config.home_assistant) == (2.5, "cpu", False)
    assert config.gesture_pitches == (96, 95, 96)


def test_every_format_version_has_a_fixture():
    assert len(list(FIXTURES.glob("config-version-*.toml"))) == FORMAT_VERSION


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_reads_like_any_other(load, encoding):
    assert load('in = "Flügel"\r\nsilence = 2\r\n', encoding=encoding).in_port == "Flügel"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("silense = 3", "unknown key 'silense'; did you mean 'silence'?"),
        ("[mqtt]\nhost = 'pi'", "unknown key 'mqtt'"),
        ("silence = 0", "silence: must be greater than 0"),
        ("silence = nan", "silence: must be a finite number"),
        ("silence = true", "silence: must be a number"),
        ("backend = 'pulse'", "backend: must be 'auto', 'alsa'"),
        ("broker = 'http://pi'", "broker: must be mqtt://"),
        ("broker = 'embedded:99999'", "broker: must be mqtt://"),
        ("http = 'localhost:web'", "http: must be HOST:PORT"),
        ("topic = 'piano/#'", "topic: must be a name"),
        ("gesture = 'C8 X9'", "gesture: 'X9' is not a key"),
        ("star_gesture = 'B7 C8 C8 C8'", "star_gesture: cannot be told from gesture"),
        ("data = 3", "data: must be a path"),
        ("version = 2", "version: this jpd reads version 1, not 2"),
        ("in = Clavinova", "not valid TOML: Invalid value (at line 1"),
        ('data = "C:\\Users\\me"', "single quotes"),
    ],
)
def test_a_wrong_key_is_named_with_its_file(load, text, complaint):
    with pytest.raises(JpdError, match=rf"config\.toml: .*{re.escape(complaint)}"):
        load(text)


def test_a_wrong_variable_is_named(load):
    with pytest.raises(JpdError, match=r"^JPD_SILENCE: must be a valid number$"):
        load("silence = 3", {"JPD_SILENCE": "long"})


@pytest.mark.parametrize(
    ("text", "broker"),
    [
        ("embedded:1999", Broker("127.0.0.1", 1999, embedded=True)),
        ("mqtt://pi.local", Broker("pi.local", 1883)),
        ("MQTTS://me%40home@pi/", Broker("pi", 8883, "me@home", tls=True)),
        ("mqtt://[::1]:1884", Broker("::1", 1884)),
    ],
)
def test_brokers_as_people_write_them(text, broker):
    assert Config(broker=text).broker_address == broker


@pytest.mark.parametrize(
    ("text", "address"),
    [("OFF", None), ("9000", ("127.0.0.1", 9000)), ("0.0.0.0", ("0.0.0.0", 8765)), ("http://[::1]:80/", ("::1", 80))],
)
def test_page_addresses_as_people_write_them(text, address):
    assert Config(http=text).http_address == address


@pytest.mark.parametrize(("text", "pitches"), [("off", ()), ("A0, b♭0", (21, 22)), ("96 F#7 c4", (96, 102, 60))])
def test_a_gesture_is_note_names_or_numbers(text, pitches):
    assert Config(gesture=text).gesture_pitches == pitches


@pytest.mark.parametrize(
    ("text", "pitches"),
    [
        ("", (106, 106, 106)),
        ("gesture = 'A#7 A#7'", ()),
        ("gesture = 'off'", ()),
        ("gesture = 'off'\nstar_gesture = 'C8 C8 C8'", (108, 108, 108)),
        ("star_gesture = false", ()),
    ],
)
def test_the_star_gesture_gives_way_to_a_gesture_that_was_set_before_it_existed(load, text, pitches):
    assert load(text).star_gesture_pitches == pitches


def test_a_password_file_in_a_variable_beats_a_password_in_the_file(load, tmp_path):
    (tmp_path / "secret").write_bytes("\ufeffcrescendo \r\n".encode())
    config = load('password = "old"', {"JPD_PASSWORD_FILE": str(tmp_path / "secret")})
    assert config.password.get_secret_value() == "crescendo "
    assert "crescendo" not in repr(config) + config.model_dump_json()


def test_a_password_in_the_brokers_address_is_refused_without_repeating_it(load):
    with pytest.raises(JpdError, match="JPD_PASSWORD") as refusal:
        load("broker = 'mqtt://me:crescendo@pi'")
    assert "crescendo" not in str(refusal.value)


def test_the_sample_config_finds_the_keyboard_and_shows_every_other_key(load, tmp_path):
    sample = (CHECKOUT / "configs" / "jpd.toml").read_text()
    assert load(sample) == load("in = 'auto'\nout = 'auto'")
    assert set(re.findall(r"^#?(\w+) =", sample, re.MULTILINE)) == {"version", *KEYS} - set(SECRETS)
    for secret in SECRETS:
        (tmp_path / secret).write_text("x")
    assert load(re.sub(r"^#(?=\w)", "", sample, flags=re.MULTILINE)).soundfont == tmp_path / "grand.sf2"
