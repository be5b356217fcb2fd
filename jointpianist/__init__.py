"""Transcription and expressive rendering of piano music, by one model. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jointpianist.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Alignment",
    "JpdError",
    "Model",
    "Performance",
    "Score",
    "Steering",
    "Style",
    "align",
    "blend_styles",
    "capture_style",
    "describe_style",
    "hear",
    "load_model",
    "preset",
    "read_performance",
    "read_score",
    "read_style",
    "render",
    "restyle",
    "suggest_style",
    "to_partitura",
    "transcribe",
    "write_performance",
    "write_score",
    "write_sound",
    "write_style",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, because the daemon's light processes import this package and cannot afford torch."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("jointpianist.api"), name)


def __dir__() -> list[str]:
    return __all__
