"""What can be asked of the ports."""

from pydantic import Field, create_model

from jpd.core.commands import Arguments, Command, Text

_CHOICES = "auto, or all or part of a choice from port/list"
_FIELDS: dict = {
    side: (Text | None, Field(default=None, description=f"the {noun}: {_CHOICES}"))
    for side, noun in (("in", "keyboard"), ("out", "instrument"))
}
PortUse = create_model("PortUse", __base__=Arguments, **_FIELDS)  # `in` cannot be written as an attribute

COMMANDS = (
    Command("port/list", Arguments, "List the MIDI ports", "in and out, each with chosen, choices", in_turn=False),
    Command("port/use", PortUse, "Choose the keyboard or the instrument, and keep the choice", "as port/list"),
)
