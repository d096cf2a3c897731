"""CPU time and memory of the embedded yes/no model, for a picture and for a question."""

import asyncio
import io
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import psutil

from hearthwatch.models.smolvlm.embedded import EmbeddedYesNo
from tests.support.llama import pull_smolvlm
from tests.support.product import sample_video

SUBJECTS = ("stealing", "breaking in", "fighting", "lying on the floor", "running", "pointing a gun")
QUESTIONS = [f"Is someone {subject}? Answer yes or no." for subject in SUBJECTS]


async def measure(folder: Path, jpeg: bytes, log_file: Path) -> None:
    model = EmbeddedYesNo(folder.name, folder, log_file=log_file, threads=1)
    try:
        await model.ready()
        child = psutil.Process(model.pid)
        spent_s = [sum(child.cpu_times()[:2])]
        for questions in ([], QUESTIONS):
            await model.ask(jpeg, questions)
            spent_s.append(sum(child.cpu_times()[:2]))
        loaded, seen, asked = spent_s
        print(
            f"{loaded:.1f} CPU-s to load, {seen - loaded:.1f} a picture, "
            f"{(asked - seen) / len(QUESTIONS):.2f} a question; {child.memory_info().rss / 1e9:.1f} GB"
        )
    finally:
        await model.aclose()


def main() -> None:
    jpeg = io.BytesIO()
    with av.open(sample_video()) as video:
        next(video.decode(video=0)).to_image().resize((512, 512)).save(jpeg, "JPEG")
    with TemporaryDirectory() as scratch:
        asyncio.run(measure(pull_smolvlm()[0].parent, jpeg.getvalue(), Path(scratch) / "log"))


if __name__ == "__main__":
    main()
