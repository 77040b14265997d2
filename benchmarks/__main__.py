"""`python -m benchmarks [NAME ...]` prints the figures of docs/performance.md."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks import kernels, workloads
from benchmarks.measure import GOESR_RUN, Cost, median_of, timed, timed_run

_REPOSITORY = Path(__file__).parents[1]
_FULL_SIZE, _TENTH_SIZE = 5424, 1715
_ROUNDS = 5


def _show(label: str, cost: Cost) -> Cost:
    print(f"{label:42}{cost.wall_s:7.2f} s wall{cost.cpu_s:8.1f} s CPU{cost.peak_mb:7.0f} MB", flush=True)
    return cost


def _disk_run(work: Path, data: Path, size: int, workers: int, below: str = "") -> Cost:
    disk, gfs = workloads.full_disk(work, data.parent / "tools", size), workloads.global_gfs(work, data)
    settings = (f"--set=nwp.paths={gfs}", "--set=nwp.required=true", f"--set=workers={workers}")
    return timed_run(work / below, "--config", "fd.yaml", disk, *settings)


def _side_by_side(work: Path, data: Path) -> Cost:
    """Two runs that share nothing but the machine, which shows what its second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        return median_of(list(pool.map(partial(_disk_run, work, data, _FULL_SIZE, 1), ("", "second"))))


def full_disk(work: Path, data: Path) -> None:
    _disk_run(work, data, _TENTH_SIZE, 2)  # compiles
    tools = data.parent / "tools"
    disk = workloads.full_disk(work, tools, _FULL_SIZE)
    runs: dict[str, Callable[[], Cost]] = {
        "satpy": lambda: timed([sys.executable, tools / "satpy_baseline.py", disk, work / "satpy.nc"]),
        "full disk, 2 workers": lambda: _disk_run(work, data, _FULL_SIZE, 2),
        "full disk, 1 worker": lambda: _disk_run(work, data, _FULL_SIZE, 1),
        "1 worker, twice at once": lambda: _side_by_side(work, data),
        "a tenth of the pixels, 2 workers": lambda: _disk_run(work, data, _TENTH_SIZE, 2),
    }
    # In turns, so that a slow spell of the machine falls on all alike.
    rounds = [[_show(label, run()) for label, run in runs.items()] for _ in range(_ROUNDS)]
    medians = map(median_of, zip(*rounds, strict=True))
    theirs, two, one, pair, tenth = (
        _show(f"median: {label}", cost) for label, cost in zip(runs, medians, strict=True)
    )
    print(f"wall time over satpy's: {two.wall_s / theirs.wall_s:.2f}")
    print(f"two workers against one: {one.wall_s / two.wall_s:.2f}")
    print(f"two separate runs against one: {2 * one.wall_s / pair.wall_s:.2f}")
    print(f"idle time of the two cores together: {2 * two.wall_s - two.cpu_s:.1f} s")
    print(f"time for ten times the pixels: {two.wall_s / tenth.wall_s:.1f}")
    print(f"memory for ten times the pixels: {two.peak_mb / tenth.peak_mb:.1f}")
    stages = one.summaries[0]["stage_seconds"]
    in_segments_s = sum(seconds for name, seconds in stages.items() if name not in ("prepare", "write"))
    print(f"outside the segments, with 1 worker: {100 * (1 - in_segments_s / one.wall_s):.1f} %")
    for name, seconds in sorted(stages.items(), key=lambda stage: -stage[1]):
        print(f"  {name:24}{seconds:6.1f} s")


def latency(work: Path, data: Path) -> None:
    scene = data / "abi/g17_day_california"
    with tempfile.TemporaryDirectory() as empty:
        _show("first run, compiling", timed_run(work, "--config", "fd.yaml", GOESR_CACHE_DIR=empty))
        runs = [timed_run(work, scene, GOESR_CACHE_DIR=empty) for _ in range(3)]
    _show("real mesoscale scene", median_of(runs))
    _show("--help", median_of([timed([GOESR_RUN, "--help"]) for _ in range(5)]))


def archive(work: Path, _data: Path) -> None:
    inputs, output = workloads.finished_archive(work, 10_000)
    runs = [timed([GOESR_RUN, inputs, "--output", output]) for _ in range(3)]
    _show("nothing new among 10,000 scenes", median_of(runs))


def replay(work: Path, _data: Path) -> None:
    folder = workloads.replay(work, 96)
    until = (folder / "abi", f"--set=nwp.paths={folder / 'nwp'}", "--end")
    timed_run(work, "--config", "fd.yaml")  # compiles
    for end in ("2021-10-05T13:55", "2021-10-07"):
        cost = timed_run(work, *until, end)
        _show(f"replay of {len(cost.summaries)} scenes", cost)


# A child's peak memory starts from its parent's, so those that make this process grow come last.
BENCHMARKS = {each.__name__: each for each in (full_disk, latency, replay, archive, kernels.per_pixel)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; all by default")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "goesr-bench")
    arguments = parser.parse_args()
    data = Path(os.environ.get("GOESR_TEST_DATA") or _REPOSITORY.parent / "shared/data").resolve()
    if not data.is_dir():
        parser.error(f"no data in {data}; set GOESR_TEST_DATA")
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    for name in arguments.names or BENCHMARKS:
        BENCHMARKS[name](arguments.work, data)


if __name__ == "__main__":
    main()
