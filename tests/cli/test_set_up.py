""".ci/need, with stand-ins for apt-get and sudo that write down how they were called."""

import shutil
import subprocess

import pytest

from support.shared import CHECKOUT


@pytest.fixture
def need(tmp_path):
    def need(*wanted, user_id=0, present=("apt-get", "sudo")):
        scripts = {
            "id": f"echo {user_id}",
            "dpkg-query": 'case $4 in there) echo "install ok installed";; *) exit 1;; esac',
            "apt-get": f'echo "apt-get $*" >> "{tmp_path}/calls"',
            "sudo": f'printf "sudo " >> "{tmp_path}/calls"; exec "$@"',
        }
        for name in ("id", "dpkg-query", *present):
            (tmp_path / name).write_text(f"#!/bin/sh\n{scripts[name]}\n")
            (tmp_path / name).chmod(0o755)
        (tmp_path / "env").symlink_to(shutil.which("env"))
        (tmp_path / "calls").touch()
        command = ["/bin/sh", CHECKOUT / ".ci" / "need", *wanted]
        result = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
        return result, (tmp_path / "calls").read_text().splitlines()

    return need


def test_with_everything_present_apt_is_left_alone(need):
    result, calls = need("env:coreutils", "there")
    assert (result.returncode, result.stdout, calls) == (0, "", [])


@pytest.mark.parametrize(("user_id", "start"), [(0, "apt-get"), (1000, "sudo apt-get")])
def test_only_what_is_missing_is_installed_as_root_or_through_sudo(need, user_id, start):
    result, (update, install) = need("env:coreutils", "jackd:jackd2", "there", "python3-venv", user_id=user_id)
    assert (result.returncode, update) == (0, f"{start} -qq update")
    assert install.startswith(start)
    assert install.endswith("install --no-install-recommends jackd2 python3-venv")


def test_without_sudo_it_says_what_root_should_run(need):
    result, calls = need("jackd:jackd2", user_id=1000, present=["apt-get"])
    assert (result.returncode, calls) == (1, [])
    assert "apt-get install jackd2" in result.stderr


def test_without_apt_it_names_the_packages_and_goes_on(need):
    result, _ = need("jackd:jackd2", present=[])
    assert result.returncode == 0
    assert "jackd2" in result.stderr


@pytest.mark.parametrize(
    ("vendor", "reachable", "asked"), [("0x8086", True, True), ("0x8086", False, True), ("0x10de", True, False)]
)
def test_without_an_nvidia_card_the_cpu_build_is_asked_for_and_its_absence_is_no_failure(
    tmp_path, vendor, reachable, asked
):
    (tmp_path / "card").mkdir()
    (tmp_path / "card" / "vendor").write_text(vendor + "\n")
    (python := tmp_path / "python").write_text(f'#!/bin/sh\n[ $1 = -c ] || {{ echo "$*"; exit {1 - reachable}; }}\n')
    python.chmod(0o755)
    for tool in ("uname", "cat", "dirname"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    environment = {"PATH": str(tmp_path), "PCI_DEVICES": str(tmp_path)}
    command = ["/bin/sh", CHECKOUT / ".ci" / "cpu-torch", python]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, "/whl/cpu torch" in result.stdout) == (0, asked)
    assert ("taking the ordinary one" in result.stderr) == (not reachable)
