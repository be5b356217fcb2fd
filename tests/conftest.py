import os
from dataclasses import dataclass

import pytest


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True, scope="session")
def _apart_from_the_users_own_jpd(tmp_path_factory):
    """No test reads the settings of whoever runs it, or writes among their takes."""
    home = tmp_path_factory.mktemp("home")
    (home / "empty.toml").touch()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("JPD_")]:
            patch.delenv(name)
        patch.setenv("JPD_CONFIG", str(home / "empty.toml"))
        patch.setenv("XDG_DATA_HOME", str(home / "data"))
        patch.delenv("NOTIFY_SOCKET", raising=False)
        yield


@pytest.fixture
def jpd(capsys):
    """Runs the command line in this process, so that torch is imported once for all tests."""
    from jpd.cli.dispatch import run

    def jpd(*words):
        capsys.readouterr()
        return Outcome(run([str(word) for word in words]), *capsys.readouterr())

    return jpd


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests run in one process. So do those of the page, which share a browser and a daemon."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder == "page" else f"{folder}-{item.path.stem}"))
