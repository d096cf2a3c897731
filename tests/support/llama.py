"""A real llama.cpp server on smolvlm2-500m, which is pulled once into the user's cache."""

import shutil
from pathlib import Path

import pytest
from anyio.from_thread import start_blocking_portal

from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.models.llama_server import LlamaServer

CONTEXT_TOKENS = 4096


def pull_smolvlm():
    return ModelCache(default_folder()).pull("smolvlm2-500m")


def stand_in_language_model(folder):
    """Under another name, the product lets it score. That proves the wire format, never a score's quality."""
    (folder / "stand-in.gguf").symlink_to(pull_smolvlm()[0])
    return folder / "stand-in.gguf"


@pytest.fixture(scope="session")
def smolvlm():
    """The weights, the projector, and the engine's other files."""
    return pull_smolvlm()


@pytest.fixture(scope="session")
def llama_model(tmp_path_factory):
    return stand_in_language_model(tmp_path_factory.mktemp("model"))


@pytest.fixture(scope="session")
def llama_projector(smolvlm, tmp_path_factory):
    """The real projector, told to run one of its twelve layers, for tests in which nothing need be seen."""
    import gguf

    path = Path(shutil.copy(smolvlm[1], tmp_path_factory.mktemp("projector")))
    reader = gguf.GGUFReader(path, "r+")
    reader.fields["clip.vision.block_count"].parts[-1][0] = 1
    reader.data.flush()
    return path


@pytest.fixture(scope="session")
def llama(llama_model, llama_projector, tmp_path_factory):
    """Has `url` and `api_key`. It is supervised from a thread of its own, so it outlives each test's loop."""
    log_file = tmp_path_factory.mktemp("llama") / "llama.log"
    server = LlamaServer(
        llama_model, llama_projector, log_file=log_file, context_tokens=CONTEXT_TOKENS, threads=1, niceness=0
    )
    with start_blocking_portal() as portal:
        portal.call(server.start)
        try:
            portal.call(server.ready)
            yield server
        finally:
            portal.call(server.stop)
