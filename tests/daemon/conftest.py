import os
from types import SimpleNamespace

import pytest

from support.stage import BROKERS, JACK_ENVIRONMENT, Jack, Stage


@pytest.fixture(scope="module")
def jack():
    server = Jack()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in JACK_ENVIRONMENT.items():
            patch.setenv(name, value)
        patch.setenv("JACK_DEFAULT_SERVER", f"jpd-test-{os.environ.get('PYTEST_XDIST_WORKER', 'alone')}")
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture
def stage(jack, tmp_path):
    with Stage(tmp_path) as stage:
        yield stage


@pytest.fixture(scope="module", params=BROKERS)
def running(jack, tmp_path_factory, request):
    """One daemon for a file's tests, used as a pianist would use it."""
    with Stage(tmp_path_factory.mktemp("service")) as stage:
        broker = stage.broker(kind=request.param)
        client = stage.client(broker, "home/piano")
        client.publish("pause", "{}", retain=True)
        daemon = stage.daemon(broker, client, "--topic", "home/piano", "--silence", "1.5")
        yield SimpleNamespace(client=client, piano=stage.piano(), data=stage.data, first=client.heard[:])
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log


@pytest.fixture
def client(running):
    for command in ("take/end", "queue/clear", "play", "style/use"):
        running.client.request(command)
    running.client.mark()
    return running.client


@pytest.fixture
def piano(running, client):
    running.piano.received.clear()
    return running.piano


@pytest.fixture
def data(running):
    return running.data
