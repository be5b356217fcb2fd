import os
import subprocess

import pytest

from jpd.core.config import load_config
from support.shared import CHECKOUT

SYSTEM, USER = CHECKOUT / "systemd" / "jpd.service", CHECKOUT / "systemd" / "user" / "jpd.service"


def analyse(tmp_path, *words):
    environment = os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)}
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True, env=environment)


def settings(unit):
    return [tuple(line.split("=", 1)) for line in unit.read_text().splitlines() if "=" in line and line[0] != "#"]


@pytest.mark.parametrize(("unit", "scope"), [(SYSTEM, "--system"), (USER, "--user")])
def test_systemd_finds_no_fault_in_the_unit(tmp_path, unit, scope):
    result = analyse(tmp_path, scope, "verify", unit)
    # It exits 0 on a misspelt key, and only says so. It may also speak of this computer's other units.
    assert (result.returncode, [line for line in result.stderr.splitlines() if "jpd" in line]) == (0, [])


@pytest.mark.parametrize("unit", [SYSTEM, USER])
def test_the_unit_is_watched_restarted_and_allowed_to_release_the_keys(unit):
    wanted = {"Type": "notify", "Restart": "always", "WatchdogSec": "30", "KillMode": "mixed", "StateDirectory": "jpd"}
    wanted["OOMPolicy"] = "continue"
    assert wanted.items() <= dict(settings(unit)).items()


def test_the_system_unit_is_hardened_but_still_reaches_alsa(tmp_path):
    assert analyse(tmp_path, "security", "--offline=true", "--threshold=25", SYSTEM).returncode == 0
    assert {("DeviceAllow", "char-alsa rw"), ("SupplementaryGroups", "audio")} <= set(settings(SYSTEM))
    assert "PrivateDevices" not in dict(settings(SYSTEM))


def test_the_system_unit_reads_etc_and_keeps_takes_in_its_state_directory(tmp_path, monkeypatch):
    for pair in " ".join(value for key, value in settings(SYSTEM) if key == "Environment").split():
        name, value = pair.split("=")
        monkeypatch.setenv(name, value.replace("%E", f"{tmp_path}/etc").replace("%S", f"{tmp_path}/var/lib"))
    (tmp_path / "etc" / "jpd").mkdir(parents=True)
    (tmp_path / "etc" / "jpd" / "config.toml").write_text('in = "Clavinova"')
    config = load_config({}, {})
    assert (config.in_port, config.data) == ("Clavinova", tmp_path / "var" / "lib" / "jpd")
