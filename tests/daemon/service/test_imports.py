"""What a process imports decides its memory, and how late it can be."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("jpd.midi.process", {"numpy", "asyncio", "pydantic", "torch"}),
        ("jpd.service.daemon", {"torch", "partitura", "verovio", "scipy"}),
        ("jpd.scores.jobs", {"torch"}),
        ("jpd.cli.send", {"numpy", "aiohttp"}),  # and so every feature's commands.py
    ],
)
def test_a_process_loads_only_what_it_needs(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert module in loaded
    assert not unwanted & set(loaded)
