"""The process that runs the yes/no engine: a line of JSON in, a line of JSON out, until its input closes.

Run as `python -m … FOLDER THREADS`. Its first line, with no answers, says that the model has loaded.
"""

import sys
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from hearthwatch.models.child_process import ALARM_NICENESS, die_with_parent, lower_priority


class Query(BaseModel):
    """One picture and the questions about it."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    jpeg: bytes = Field(repr=False)
    questions: tuple[str, ...]


class Reply(BaseModel):
    """The answers to a query, or why it was refused."""

    log_odds: tuple[float, ...] = ()
    refusal: str | None = None


def main(folder: Path, threads: int) -> None:
    die_with_parent()
    lower_priority(ALARM_NICENESS)
    from hearthwatch.models.smolvlm.engine import Engine

    engine = Engine(folder, threads=threads)
    print(Reply().model_dump_json(), flush=True)
    for line in sys.stdin.buffer:
        query = Query.model_validate_json(line)
        try:
            reply = Reply(log_odds=tuple(engine.log_odds(query.jpeg, query.questions)))
        except ValueError as error:
            reply = Reply(refusal=str(error))
        print(reply.model_dump_json(), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
