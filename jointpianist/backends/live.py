"""The `live` recipe's way of doing the tasks."""

from jointpianist.model.live.inference import heard_intervals, style_of
from jointpianist.model.live.modules import LiveModel as Network
from jointpianist.rendering.live import perform
from jointpianist.transcription.listening import Listener as listener
from jointpianist.transcription.readings import write_drafts

__all__ = ["Network", "heard_intervals", "listener", "perform", "style_of", "write_drafts"]
