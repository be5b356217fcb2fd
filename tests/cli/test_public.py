"""What users rely on. Each entry must keep working in every later release: add one on purpose, and remove none."""

import dataclasses
import inspect
import re

import jointpianist
from jointpianist.music.performance import PEDAL_MOVE, PLAYED_NOTE
from jointpianist.music.score import BAR, WRITTEN_NOTE
from jpd.cli.dispatch import COMMANDS as SUBCOMMANDS
from jpd.cli.dispatch import command_parser, main_parser
from jpd.core.config import KEYS
from jpd.service.commands import COMMANDS
from support.shared import CHECKOUT

STEERING = "loudness range rubato legato pedal balance singing crisp steady"
_STEERING_FLAGS = " ".join(f"--{name}" for name in STEERING.split())
FUNCTIONS = {
    "load_model": "(folder=None, device='auto')",
    "read_performance": "(source)",
    "hear": "(source)",
    "read_score": "(source)",
    "read_style": "(source)",
    "write_performance": "(performance, path)",
    "write_score": "(score, path)",
    "write_sound": "(performance, path, *, soundfont=None)",
    "write_style": "(style, path)",
    "to_partitura": "(music)",
    "transcribe": "(performance, model=None, *, time=None, key=None, tempo=None, reading=1, upbeat=None, values=None, "
    "swing=None)",
    "capture_style": "(performances, model=None)",
    "describe_style": "(style, model=None)",
    "suggest_style": "(score, model=None, *, seed=0)",
    "blend_styles": "(parts)",
    "preset": "(name)",
    "render": "(score, model=None, *, style=None, tempo=None, repeats='all', seed=0, steering=UNSTEERED, chords=True, "
    "sampler='decoder')",
    "restyle": "(performance, model=None, *, style=None, strength=0.5, score=None, bars=None, seed=0, "
    "steering=UNSTEERED)",
    "align": "(score, performance)",
}
CLASSES = {  # and the fields that are public
    "Performance": "notes pedals",
    "Score": "notes bars directions jumps title composer warnings",
    "Style": "descriptors",
    "Steering": STEERING,
    "Alignment": "score performance written played",
    "Model": "",
}
COLUMNS = {
    PLAYED_NOTE: "onset_seconds release_seconds pitch velocity",
    PEDAL_MOVE: "seconds controller value",
    WRITTEN_NOTE: "onset_quarters value_quarters pitch spelling staff voice bar grace marks id",
    BAR: "start_quarters length_quarters beats unit fifths number",
}
FLAGS = {
    "": "--version --in --out --backend --broker --password-file --broker-ca --topic --http --token-file --data "
    "--silence --model --device --gesture --home-assistant --config --star-gesture --tablet --soundfont",
    "demo": "-o --output --model --device --soundfont --config",
    "hear": "-o --output",
    "ports": "--backend --config",
    "send": "--score --timeout --broker --password-file --broker-ca --topic --config",
    "transcribe": "-o --output --time --key --tempo --reading --upbeat --values --swing --model --device --config",
    "style": "-o --output --add --against --plot --data --model --device --config",
    "render": "-o --output --style --tempo --repeats --chords --seed --plot --sampler "
    f"{_STEERING_FLAGS} --data --model --device --soundfont --config",
    "restyle": "-o --output --style --strength --score --bars --seed "
    f"{_STEERING_FLAGS} --data --model --device --soundfont --config",
    "align": "-o --output --report --marked",
}
FLAGS["doctor"] = FLAGS[""].removeprefix("--version ")
SETTINGS = (
    "in out backend broker password password_file broker_ca topic http token token_file data silence model device "
    "gesture home_assistant star_gesture tablet soundfont"
)
A_SCORE = "musicxml data take score title"
REQUESTS = {
    "take/end": "",
    "take/list": "limit before search starred score deleted",
    "take/update": "take title starred score",
    "take/find": "take data limit",
    "take/keep": "take from_bar to_bar title",
    "take/export": "takes search starred score",
    "take/calendar": "",
    "take/restore": "take",
    "take/cancel": "",
    "take/restyle": f"take style strength score bars keep now seed {STEERING}",
    "score/history": "score",
    "sound/write": "take item format",
    "practice/report": "take score",
    "take/get": "take",
    "take/transcribe": "take time key tempo reading upbeat values swing beat_one",
    "take/readings": "take time key tempo upbeat values swing width",
    "take/delete": "take",
    "take/import": "data title",
    "take/play": "take now",
    "style/capture": "name takes add",
    "style/suggest": f"name {A_SCORE} seed",
    "style/blend": "name styles",
    "style/list": "",
    "style/describe": "name against",
    "style/audition": f"{A_SCORE} style",
    "style/delete": "name",
    "style/use": "name",
    "style/identify": "take",
    "score/list": "",
    "score/draw": "what take item width bars",
    "queue/add": f"{A_SCORE} style tempo repeats chords seed {STEERING} now",
    "queue/list": "",
    "queue/get": "item",
    "queue/remove": "item",
    "queue/clear": "",
    **dict.fromkeys(["play", "pause", "stop", "skip", "panic"], ""),
    "practice/start": f"{A_SCORE} bar_index accompany style tempo wait loop",
    "practice/stop": "",
    "port/list": "",
    "port/use": "in out",
}
EVENTS = "take hints transcript style playback practice library error"


def as_sets(table):
    return {name: set(words.split()) for name, words in table.items()}


def offered(parser):
    flags = {flag for action in parser._actions if action.help != "==SUPPRESS==" for flag in action.option_strings}
    assert flags >= {"-h", "--help", "--verbose"}
    return flags - {"-h", "--help", "--verbose"}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    signature = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    return str(signature).replace(repr(jointpianist.Steering()), "UNSTEERED")


def test_the_python_api():
    assert set(jointpianist.__all__) == {*FUNCTIONS, *CLASSES, "JpdError"}
    assert {name: bare_signature(getattr(jointpianist, name)) for name in FUNCTIONS} == FUNCTIONS
    assert issubclass(jointpianist.JpdError, Exception)
    for name, public in as_sets(CLASSES).items():
        assert public <= {field.name for field in dataclasses.fields(getattr(jointpianist, name))}
    assert {dtype: set(dtype.names) for dtype in COLUMNS} == as_sets(COLUMNS)


def test_the_commands_and_their_flags():
    parsers = {"": main_parser()} | {name: command_parser(name) for name in SUBCOMMANDS}
    assert {name: offered(parser) for name, parser in parsers.items()} == as_sets(FLAGS)


def test_the_config_keys_and_so_the_variables():
    assert set(KEYS) == set(SETTINGS.split())


def test_the_request_topics_and_their_arguments():
    assert {name: set(command.arguments.model_fields) for name, command in COMMANDS.items()} == as_sets(REQUESTS)


def test_the_event_topics():
    source = "".join(path.read_text("utf-8") for path in (CHECKOUT / "daemon" / "jpd").rglob("*.py"))
    assert set(re.findall(r'\.emit\(\s*"(\w+)"', source)) == set(EVENTS.split())


def test_the_manual_mentions_every_flag_and_setting():
    pages = ("command-line.md", "practice.md", "restyling.md")
    manual = "".join((CHECKOUT / "docs" / name).read_text("utf-8") for name in pages)
    settings = set(SETTINGS.split())
    flags = {flag for words in as_sets(FLAGS).values() for flag in words if flag[2:].replace("-", "_") not in settings}
    assert not {flag for flag in flags if not re.search(rf"{flag}\b", manual)}
    assert not {key for key in settings if f"`{key}`" not in manual}
