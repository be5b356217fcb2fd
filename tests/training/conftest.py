import pytest
import torch

from jptrain.cli import run
from jptrain.corpora.prepare import prepare_own
from support.recital import write_recital


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    """These models are too small to gain from more, and results are compared with those of other processes."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)
    torch.set_flush_denormal(False)


@pytest.fixture
def jptrain(capsys):
    """Runs the command in this process, and returns its status, stdout and stderr."""

    def jptrain(*words):
        capsys.readouterr()
        return run([str(word) for word in words]), *capsys.readouterr()

    return jptrain


@pytest.fixture(scope="session")
def recital(tmp_path_factory):
    return write_recital(tmp_path_factory.mktemp("recital"))


@pytest.fixture(scope="session")
def prepared(recital, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    assert prepare_own(recital, folder) == []
    return folder
