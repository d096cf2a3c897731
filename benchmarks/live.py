"""Live RTSP cameras on `hearthwatch serve`: CPU, delay and memory, and then twice the load that fits."""

import argparse
import statistics
import tempfile
from functools import cache
from pathlib import Path

from benchmarks.house import cameras_of, film_rounds
from benchmarks.load import Load, measure
from benchmarks.plot import draw

COUNTS, COUNTS_WITH_MODELS = (4, 16, 32, 40, 50), (8, 12, 16, 24)
PLOT = Path(__file__).resolve().parents[1] / "docs" / "images" / "performance.svg"
HEADER = (
    f"{'cameras':>7}{'cores':>7}{'RTSP':>6}{'stolen':>8}{'MB':>6}{'calls/s':>9}{'frames/s':>11}{'visits':>8}"
    f"{'events':>8}{'median s':>10}{'95 % s':>8}{'unlooked':>10}{'window s':>10}  fits"
)


def row(load: Load) -> str:
    rates = f"{min(load.rates):.1f}-{max(load.rates):.1f}"
    return (
        f"{load.cameras:7}{load.cores:7.2f}{load.rtsp_cores:6.2f}{load.stolen:8.0%}"
        f"{load.memory_mb:6.0f}{load.calls_per_s:9.1f}"
        f"{rates:>11}{load.visits_seen:8}{len(load.delays_s):8}{load.delay_s(50):10.2f}{load.delay_s(95):8.2f}"
        f"{'' if load.unlooked is None else load.unlooked:>10}{load.window_wait_s:10.0f}"
        f"  {'yes' if load.fits else 'no'}"
    )


def describe_overload(load: Load) -> None:
    fairness = sum(load.rates) ** 2 / (load.cameras * sum(rate**2 for rate in load.rates))
    half = len(load.delays_s) // 2
    early_s, late_s = (statistics.median(part) for part in (load.delays_s[:half], load.delays_s[half:]))
    print(f"\nWith {load.cameras} cameras:")
    print(f"  frames a second: {statistics.mean(load.rates):.1f} on average; Jain's fairness {fairness:.3f}")
    print(f"  median delay: {early_s:.2f} s for the first half of the events, {late_s:.2f} s for the second")
    print(f"  health: {'; '.join(load.problems.values()) or 'ok'}")


def main(counts: list[int], folder: Path, *, models: bool) -> None:
    rounds = film_rounds(folder)

    @cache
    def run(count: int) -> Load:
        load = measure(cameras_of(rounds, count, folder), folder / f"data-{count}", models=models)
        print(row(load), flush=True)
        return load

    print(HEADER)
    counts = counts or (list(COUNTS_WITH_MODELS) if models else [])
    loads = {count: run(count) for count in counts or COUNTS}
    if not counts:
        twice = 2 * max((count for count, load in loads.items() if load.fits), default=COUNTS[0])
        loads[twice] = run(twice)
        draw(list(loads.values()), PLOT)
        describe_overload(loads[twice])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, help="only these numbers of cameras, and no plot")
    parser.add_argument("--models", action="store_true", help="with the default image and vision models")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.counts, Path(scratch), models=arguments.models)
