import pytest

from support.stage import JACK_ENVIRONMENT, Jack, Stage


@pytest.fixture(scope="module")
def jack():
    server = Jack()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in JACK_ENVIRONMENT.items():
            patch.setenv(name, value)
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture
def stage(jack, tmp_path):
    with Stage(tmp_path) as stage:
        yield stage
