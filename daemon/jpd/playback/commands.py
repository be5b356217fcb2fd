"""What can be asked of the queue."""

from typing import Annotated, Literal

from pydantic import Field

from jpd.core.commands import Arguments, Command, Id, Seed, Tempo, Text
from jpd.scores.commands import AScore, MaybeAScore
from jpd.takes.commands import AnyTake

Steer = Annotated[float, Field(ge=-1, le=1)]
Now = Annotated[bool, Field(description="play it at once, ahead of the queue, even if that is held")]


class TakePlay(AnyTake):
    now: Now = False


class Steered(Arguments):
    seed: Seed = Field(default=0, description="another seed gives another reading")
    loudness: Steer = Field(default=0, description="-1 to 1")
    range: Steer = Field(default=0, description="-1 to 1")
    rubato: Steer = Field(default=0, description="-1 to 1")
    legato: Steer = Field(default=0, description="-1 to 1")
    pedal: Steer = Field(default=0, description="-1 (none) to 1")
    balance: Steer = Field(default=0, description="-1 (the left hand louder) to 1 (the right)")
    singing: Steer = Field(default=0, description="-1 to 1: how much the melody sings out")
    crisp: Steer = Field(default=0, description="-1 to 1")
    steady: Steer = Field(default=0, description="-1 to 1")

    @property
    def steering(self) -> dict[str, float]:
        return self.model_dump(include=set(STEERING))


STEERING = tuple(name for name in Steered.model_fields if name != "seed")


class TakeRestyle(Steered, AnyTake):
    style: Text | None = Field(default=None, description="a name, live, or a blend; default: the take's own")
    strength: float = Field(default=0.5, ge=0, le=1, description="from 0, the take unchanged, to 1")
    score: Text | None = Field(default=None, description="the file in scores/ that was played, to heed its marks")
    bars: list[Annotated[int, Field(ge=0)]] | None = Field(
        default=None, min_length=2, max_length=2, description="the first and last bar to change, as printed"
    )
    keep: bool = Field(default=False, description="store the result as a new take, and do not play it")
    now: Now = False


class QueueAdd(Steered, AScore):
    style: Text | None = Field(default=None, description="a name, live, or a blend such as mine:0.7,chopin:0.3")
    tempo: Tempo | None = Field(default=None, description="quarter notes a minute")
    repeats: Literal["all", "none"] = Field(default="all", description="all or none")
    chords: bool = Field(default=True, description="accompany a lead sheet's tune from its chord symbols")
    now: Now = False


class StyleAudition(MaybeAScore):
    style: Text = Field(description="a name, live, or a blend")


class OneItem(Arguments):
    item: Id = Field(description="its id")


COMMANDS = (
    Command("take/play", TakePlay, "Queue a take as it was played", "item"),
    Command("take/restyle", TakeRestyle, "Queue a take, moved towards a style", "item; or with keep, take, notes"),
    Command(
        "style/audition",
        StyleAudition,
        "Play the first bars of a score, or of a little study, at once: plain, then in a style",
        "item",
    ),
    Command("queue/add", QueueAdd, "Queue a score to be performed", "item, warnings"),
    Command("queue/list", Arguments, "List the queue", "items, each with item, title, style, state; held"),
    Command(
        "queue/get",
        OneItem,
        "Fetch what is rendered of a queued or recent item",
        "item, title, warnings, complete, seconds, position, bars, notes, pedals, midi (base64)",
        in_turn=False,
    ),
    Command("queue/remove", OneItem, "Take an item off the queue"),
    Command("queue/clear", Arguments, "Empty the queue, and stop what is playing"),
    Command("play", Arguments, "Go on after pause or stop", in_turn=False),
    Command("pause", Arguments, "Hold playback where it is", in_turn=False, rationed=False),
    Command("stop", Arguments, "Hold playback, and go back to the start of the item", in_turn=False, rationed=False),
    Command("skip", Arguments, "Go on to the next item", in_turn=False),
    Command(
        "panic", Arguments, "Stop, and release every key and pedal on every channel", in_turn=False, rationed=False
    ),
)
