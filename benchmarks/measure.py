"""Timing whole processes."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

GOESR_RUN = str(Path(sys.executable).with_name("goesr-run"))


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
