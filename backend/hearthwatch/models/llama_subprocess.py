"""The process that runs llama.cpp. It reads a `LaunchConfig` from its input, and ends when that closes."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

from pydantic import BaseModel, Field

from hearthwatch.models.child_process import die_with_parent, lower_priority

GPU_MEMORY_FLAG = (
    "--gpu-memory"  # Only prints the bytes of GPU memory that the wheel can use. Its folder may follow.
)
PROMPT_CACHE_MIB = 1024  # Holds the fixed parts of several prompts. llama.cpp's own default is 8 GiB.
BATCH_TOKENS = 512  # Only between batches does it notice that a shadow has hung up.
_WARNINGS_ONLY = 2  # At its default, the log grows with every request.


class LaunchConfig(BaseModel):
    """What the server runs, and where it listens."""

    program: str | None = None
    """A `llama-server`, or None for the xllamacpp wheel."""
    wheel_folder: Path | None = None
    model: Path
    projector: Path | None
    port: int
    api_key: str = Field(repr=False)
    context_tokens: int
    threads: int
    niceness: int


def main() -> None:
    die_with_parent()  # The thread below cannot run while the wheel loads a model and holds the GIL.
    config = LaunchConfig.model_validate_json(sys.stdin.buffer.readline())
    lower_priority(config.niceness)
    if config.program:
        sys.exit(_run_program(config.program, config))
    parent_watch = _watch_parent()
    _server = _start_wheel(config)
    parent_watch.join()


def _watch_parent() -> threading.Thread:
    def end_with_it() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os.killpg(os.getpid(), signal.SIGKILL)  # This process leads a group of its own.

    thread = threading.Thread(target=end_with_it, daemon=True)
    thread.start()
    return thread


def _run_program(program: str, config: LaunchConfig) -> int:
    key_reader, key_writer = os.pipe()  # Other users can read a command line.
    os.write(key_writer, config.api_key.encode())
    os.close(key_writer)
    flags = {
        "--model": config.model,
        "--alias": config.model.stem,
        "--mmproj": config.projector,
        "--host": "127.0.0.1",
        "--port": config.port,
        "--api-key-file": f"/dev/fd/{key_reader}",
        "--ctx-size": config.context_tokens,
        "--parallel": 1,
        "--batch-size": BATCH_TOKENS,
        "--cache-ram": PROMPT_CACHE_MIB,
        "--threads": config.threads,
        "--poll": 0,
        "--verbosity": _WARNINGS_ONLY,
    }
    arguments = [str(word) for pair in flags.items() if pair[1] is not None for word in pair]
    server = subprocess.Popen(
        [program, *arguments, "--no-webui", "--no-slots", "--offline"],
        stdin=subprocess.DEVNULL,
        pass_fds=[key_reader],
        preexec_fn=die_with_parent,
        env=os.environ | {"OMP_NUM_THREADS": str(config.threads)},  # A build with BLAS would take every core.
    )
    _watch_parent()
    if (code := server.wait()) < 0:
        os.kill(os.getpid(), -code)  # The parent tells the cause by the signal.
    return code


def _start_wheel(config: LaunchConfig) -> object:
    if config.wheel_folder:
        sys.path.insert(0, str(config.wheel_folder))
    import xllamacpp

    params = xllamacpp.CommonParams()
    params.model.path = str(config.model)
    params.model_alias = {config.model.stem}
    if config.projector:
        params.mmproj.path = str(config.projector)
    params.hostnames, params.port, params.api_keys = ["127.0.0.1"], config.port, [config.api_key]
    params.n_ctx, params.n_parallel, params.n_batch = config.context_tokens, 1, BATCH_TOKENS
    params.cache_ram_mib = PROMPT_CACHE_MIB
    params.ui, params.endpoint_slots, params.offline = False, False, True
    params.verbosity = _WARNINGS_ONLY
    for cpu in (params.cpuparams, params.cpuparams_batch):
        cpu.n_threads, cpu.poll = config.threads, 0
    return xllamacpp.Server(params)


def _print_gpu_memory() -> None:
    sys.path[:0] = sys.argv[2:]
    import xllamacpp

    cards = [device for device in xllamacpp.get_device_info() if device["type"].name.endswith("_GPU")]
    print(sum(card["memory_total"] for card in cards))


if __name__ == "__main__":
    _print_gpu_memory() if GPU_MEMORY_FLAG in sys.argv else main()
