"""Timing whole processes."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

GOESR_RUN = str(Path(sys.executable).with_name("goesr-run"))
_LONGEST_SCENE_S = 300


class Setup(NamedTuple):
    work: Path
    data: Path
    rounds: int

    @property
    def tools(self) -> Path:
        return self.data.parent / "tools"


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    summaries: list[dict[str, Any]]


def timed(command: Sequence[object], **environment: str) -> Cost:
    with tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            [str(each) for each in command],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | environment,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - started, status
        if status:
            errors.seek(0)
            raise RuntimeError(f"{command[0]} failed:\n{errors.read().decode()}")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3, [])


def timed_run(work: Path, *arguments: object, **environment: str) -> Cost:
    """`goesr-run` into a fresh `output` below `work`, with each scene's summary from its log."""
    output = work / "output"
    shutil.rmtree(output, ignore_errors=True)
    log = ("--set", f"operations.log_file={output / 'log.jsonl'}", "--set", "operations.log_format=json")
    cost = timed([GOESR_RUN, *arguments, "--output", output, *log], **environment)
    lines = map(json.loads, (output / "log.jsonl").read_text().splitlines())
    return cost._replace(summaries=[line for line in lines if "stage_seconds" in line])


def median_of(costs: Sequence[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.wall_s)[len(costs) // 2]


def show(label: str, cost: Cost) -> Cost:
    print(f"{label:42}{cost.wall_s:7.2f} s wall{cost.cpu_s:8.1f} s CPU{cost.peak_mb:7.0f} MB", flush=True)
    return cost


def tried(run: Callable[[], Cost]) -> Cost:
    """One failure should not cost the other figures."""
    try:
        return run()
    except RuntimeError as error:
        print(error, flush=True)
        return Cost(math.nan, math.nan, math.nan, [])


def in_turns(runs: Mapping[str, Callable[[], Cost]], rounds: int) -> dict[str, Cost]:
    """The medians. The runs take turns, so that a slow spell of the machine falls on all alike."""
    costs = [[show(label, tried(run)) for label, run in runs.items()] for _ in range(rounds)]
    medians = dict(zip(runs, map(median_of, zip(*costs, strict=True)), strict=True))
    for label, cost in medians.items() if rounds > 1 else ():
        show(f"median: {label}", cost)
    return medians


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    """In another process, or this one's size would count as its children's peak."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def _deliver(scan: Path, staged: Path, target: Path, spacing_s: float) -> None:
    """Each file appears whole."""
    shutil.copytree(scan, staged, copy_function=shutil.copyfile)
    if not spacing_s:
        staged.rename(target)
        return
    target.mkdir()
    for path in sorted(staged.iterdir()):
        time.sleep(spacing_s)
        path.rename(target / path.name)
    staged.rmdir()


def watched(work: Path, scans: Sequence[Path], spacing_s: float = 0.0) -> list[float]:
    """The seconds from each folder's last file to its product, in one `goesr-run --watch`."""
    incoming, output, seconds = work / "incoming", work / "output", []
    for folder in (incoming, output):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    settings = ("--set=operations.poll_s=0.02", f"--set=operations.wait_for_bands_s={40 * spacing_s}")
    command = [GOESR_RUN, incoming, "--watch", "--output", output, *settings]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            for number, scan in enumerate(scans, start=1):
                _deliver(scan, work / "arriving", incoming / scan.name, spacing_s)
                arrived = time.perf_counter()
                while len(list(output.glob("*.nc"))) < number:
                    if process.poll() is not None or time.perf_counter() > arrived + _LONGEST_SCENE_S:
                        raise RuntimeError(f"--watch made no product of {scan}")
                    time.sleep(0.005)
                seconds.append(time.perf_counter() - arrived)
                time.sleep(0.5)  # it tidies up after a scene
        finally:
            process.terminate()
    return seconds
