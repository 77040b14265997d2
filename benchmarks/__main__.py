"""`python -m benchmarks [NAME ...]` prints the figures of docs/performance.md."""

import argparse
import os
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks import formats, workloads
from benchmarks.formats import FORMATS, scene_run
from benchmarks.measure import (
    GOESR_RUN,
    Cost,
    Setup,
    apart,
    in_turns,
    median_of,
    show,
    timed,
    timed_run,
    watched,
)

_REPOSITORY = Path(__file__).parents[1]


def area(setup: Setup) -> None:
    run = partial(scene_run, setup, workloads.abi(setup), f"--area={workloads.SMALL_BOX}")
    run()  # compiles
    in_turns({"a box of 5° from the full disk": run}, setup.rounds)


def mesoscale(setup: Setup) -> None:
    scans = sorted(workloads.mesoscale_scans(setup).iterdir())
    timed_run(setup.work, scans[0])  # compiles
    runs = {"real mesoscale scene": partial(timed_run, setup.work, scans[0])}
    in_turns(runs | {"--help": partial(timed, [GOESR_RUN, "--help"])}, max(setup.rounds, 3))
    for label, spacing_s in (("all at once", 0.0), ("0.1 s apart", 0.1)):
        median_s = statistics.median(watched(setup.work, scans, spacing_s)[1:])
        print(f"under --watch, files {label}, from the last to the product: {median_s:.2f} s", flush=True)


def first_run(setup: Setup) -> None:
    with tempfile.TemporaryDirectory() as empty:
        show("first run, compiling", timed_run(setup.work, "--config", "fd.yaml", GOESR_CACHE_DIR=empty))


def threads(setup: Setup) -> None:
    run = partial(scene_run, setup, workloads.abi(setup))

    def side_by_side() -> Cost:
        """Two runs that share nothing but the machine, which shows what its second core is worth."""
        with ThreadPoolExecutor(2) as pool:
            return median_of(list(pool.map(lambda below: run(workers=1, below=below), ("", "second"))))

    run(f"--area={workloads.SMALL_BOX}")  # compiles
    runs = {"2 workers": run, "1 worker": partial(run, workers=1), "1 worker, twice at once": side_by_side}
    two, one, pair = in_turns(runs, setup.rounds).values()
    print(f"two workers against one: {one.wall_s / two.wall_s:.2f}")
    print(f"two separate runs against one: {2 * one.wall_s / pair.wall_s:.2f}")
    print(f"idle time of the two cores together: {2 * two.wall_s - two.cpu_s:.1f} s")
    stages = one.summaries[0]["stage_seconds"]
    in_segments_s = sum(seconds for name, seconds in stages.items() if name not in ("prepare", "write"))
    print(f"outside the segments, with 1 worker: {100 * (1 - in_segments_s / one.wall_s):.1f} %")
    for name, seconds in sorted(stages.items(), key=lambda stage: -stage[1]):
        print(f"  {name:24}{seconds:6.1f} s")


def estimator(setup: Setup) -> None:
    """The whole chain, since a better first guess shortens the retrievals."""
    run, off = (
        partial(scene_run, setup, workloads.abi(setup)),
        "--set=algorithms.cloud_probability.enabled=false",
    )
    for options in ((), (off,)):
        run(*options, f"--area={workloads.SMALL_BOX}")  # compiles
    ours, thresholds = in_turns(
        {"estimator": run, "threshold tests": partial(run, off)}, setup.rounds
    ).values()
    print(f"CPU time with the estimator over that without: {ours.cpu_s / thresholds.cpu_s:.2f}", flush=True)


def archive(setup: Setup) -> None:
    inputs, output = apart(workloads.call, "benchmarks.archive.finished_archive", setup.work, 10_000)
    run = partial(timed, [GOESR_RUN, inputs, "--output", output])
    show("sorting the files of 10,000 scenes", run())
    in_turns({"nothing new among 10,000 scenes": run}, 3)


def replay(setup: Setup) -> None:
    folder = workloads.replay(setup)
    until = (folder / "abi", f"--nwp={folder / 'nwp'}", "--end")
    timed_run(setup.work, "--config", "fd.yaml")  # compiles
    for end in ("2021-10-05T13:55", "2021-10-07"):
        cost = timed_run(setup.work, *until, end)
        show(f"replay of {len(cost.summaries)} scenes", cost)


def kernels(setup: Setup) -> None:
    from benchmarks.kernels import per_pixel

    per_pixel(setup.data)


# A child's peak memory starts from its parent's, so the one that makes this process grow comes last.
OTHERS = {
    each.__name__: each for each in (area, mesoscale, first_run, threads, estimator, replay, archive, kernels)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join([*FORMATS, *OTHERS])}; all by default")
    parser.add_argument(
        "--rounds", type=int, default=3, help="of the runs that take turns; the median counts"
    )
    default_work = Path(tempfile.gettempdir()) / "goesr-bench"
    parser.add_argument("--work", type=Path, default=default_work, help="keeps the workloads between runs")
    parser.add_argument("--prepare", action="store_true", help="only generate the formats' workloads")
    arguments = parser.parse_args()
    data = Path(os.environ.get("GOESR_TEST_DATA") or _REPOSITORY.parent / "shared/data").resolve()
    if not data.is_dir():
        parser.error(f"no data in {data}; set GOESR_TEST_DATA")
    names = arguments.names or [*FORMATS, *OTHERS]
    if unknown := set(names) - {*FORMATS, *OTHERS}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    if arguments.rounds < 1:
        parser.error("--rounds must be 1 or more")
    setup, chosen = (
        Setup(arguments.work.resolve(), data, arguments.rounds),
        [n for n in FORMATS if n in names],
    )
    # A user's pip leaves bytecode. The Makefile's does not, and then every run would translate its imports.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(setup.work / "bytecode")
    for name in chosen:
        formats.prepare(setup, name)
    if arguments.prepare:
        return
    if chosen:
        formats.compare(setup, chosen)
    for name in (name for name in OTHERS if name in names):
        OTHERS[name](setup)


if __name__ == "__main__":
    main()
