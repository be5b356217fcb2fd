"""What can be asked of practice."""

from jpd.core.commands import Arguments, Command
from jpd.scores.commands import AScore

COMMANDS = (
    Command("practice/start", AScore, "Follow the pianist through a score", "title, bars"),
    Command("practice/stop", Arguments, "Stop following, and report on the playing", "the report, and take"),
)
