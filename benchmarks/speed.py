"""CPU on six clips beside the plain loop, and tracking quality on PETS09 from the same run."""

import argparse
import asyncio
from collections import defaultdict

from benchmarks.mot import judge, read_mot
from benchmarks.pipeline import Run, analyze, started
from benchmarks.plain_loop import plain_loop
from tests.support.shared import FOOTAGE

PLAIN = "plain loop"
PETS = "pets09.avi"
PETS_FRAMES = range(1, 796, 2)
CLIPS = (
    PETS,
    "people_one_by_one_dwell.mp4",
    "delivery_driveway_day.avi",
    "stealing_night_ir_driveway.mp4",
    "waving_tree.mp4",
    "hallway_light_on.mp4",
)


async def main(*, alone: bool) -> None:
    """The sides take turns clip by clip, so that a machine whose speed drifts treats them alike."""
    runs: dict[str, dict[str, Run]] = defaultdict(dict)
    async with started() as usual, started(int8=True) as in_int8:
        sides = {"Hearthwatch": usual} | ({} if alone else {"in int8": in_int8})
        print(f"{'clip':32}{'':14}{'calls':>7}{'CPU s':>8}")
        for name in CLIPS:
            for side, analysis in sides.items():
                runs[side][name] = await analyze(analysis, FOOTAGE / name, keep_tracks=name == PETS)
            if not alone:
                runs[PLAIN][name] = await asyncio.to_thread(plain_loop, FOOTAGE / name)
            for side, its in runs.items():
                print(f"{name:32}{side:14}{its[name].calls:7}{its[name].cpu_s:8.1f}", flush=True)
    totals_s = {side: sum(run.cpu_s for run in its.values()) for side, its in runs.items()}
    print(f"\n{'':14}{'CPU s':>8}{'times less':>12}{'PETS09 recall':>15}{'precision':>11}{'IDF1':>8}")
    for side, total_s in totals_s.items():
        quality = judge(read_mot(FOOTAGE / "pets09_gt.txt"), runs[side][PETS].people, PETS_FRAMES)
        ratio = "" if alone else f"{totals_s[PLAIN] / total_s:.1f}"
        tracking = f"{quality.recall:15.3f}{quality.precision:11.3f}{quality.idf1:8.3f}"
        print(f"{side:14}{total_s:8.1f}{ratio:>12}{tracking}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true", help="without int8 and the plain loop")
    asyncio.run(main(alone=parser.parse_args().alone))
