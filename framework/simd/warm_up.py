"""Compiling the listed kernels in several processes, since one process compiles one at a time.

Run as a module, this is such a process: it takes a kernel on each line of its input, and answers each.
"""

import fcntl
import gc
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from goesr.framework.simd.kernel_cache import cache_folder, cache_root, sources_of
from goesr.framework.simd.kernel_lists import Listed, listed_kernels, numba_type

_LEAST_SHARED_KB = 500  # less takes a few seconds, of which starting the processes would be a good part
_TAKING = threading.Lock()
log = logging.getLogger(__name__)


def _cache_file(kernel: Listed, ending: str) -> Path:
    """Numba's own files go on with a hyphen too."""
    return cache_folder(kernel.source) / f"{kernel.source.stem}.{kernel.name}{ending}"


def _is_cached(kernel: Listed) -> bool:
    pattern = _cache_file(kernel, "-*")
    return any(pattern.parent.glob(pattern.name))


def _compile(kernel: Listed) -> str:
    """The reason if it fails. Another run that wants the same kernel waits, and then finds it."""
    lock_file = _cache_file(kernel, ".lock")
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    with lock_file.open("a") as lock:
        with suppress(OSError):  # without locks, work may be done twice
            fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            for signature in (*kernel.usual, *kernel.others):
                kernel.function().compile(tuple(map(numba_type, signature)))
        except Exception as error:
            _cache_file(kernel, "-tried").touch()
            return f"its entry in kernels.json is out of date ({type(error).__name__})"
    return ""


def _serve() -> None:
    gc.disable()
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]  # Numba would load it, for nothing
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        print(_compile(Listed(*json.loads(line))), file=answers, flush=True)
        gc.collect()
        gc.freeze()  # what is left stays, and searching it again and again would take seconds


def _start_compiler() -> "subprocess.Popen[str]":
    ours = {"GOESR_CACHE_DIR": str(cache_root()), "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | ours | {"OPENBLAS_NUM_THREADS": "1"},
        text=True,
    )


def _take(waiting: list[Listed], known: set[Path]) -> Listed | None:
    """A large one, and best one whose steps this process has compiled already."""

    def priority(kernel: Listed) -> float:
        sources = sources_of(kernel.source)
        return kernel.size_kb * (1 + len(sources & known) / len(sources))

    with _TAKING:
        if kernel := max(waiting, key=priority, default=None):
            waiting.remove(kernel)
            known |= sources_of(kernel.source)
    return kernel


def _feed(compiler: Any, waiting: list[Listed], failures: dict[str, str], bar: Any) -> None:
    known: set[Path] = set()
    with suppress(BrokenPipeError):  # the process has gone
        while kernel := _take(waiting, known):
            print(json.dumps(kernel), file=compiler.stdin, flush=True)
            if not (answer := compiler.stdout.readline()):
                return
            name = f"{kernel.module}.{kernel.name}"
            failures[name] = answer.strip()
            bar.update(kernel.size_kb)


def _stop(compiler: Any) -> None:
    compiler.kill()
    compiler.wait()
    compiler.stdout.close()
    with suppress(BrokenPipeError):
        compiler.stdin.close()


def compile_kernels(kernels: Sequence[Listed], processes: int) -> dict[str, str]:
    """Into the cache on disk. Returns the reason for each kernel that was not compiled."""
    from tqdm import tqdm

    failures = {f"{each.module}.{each.name}": "the compiling process ended early" for each in kernels}
    waiting, count = list(kernels), min(processes, len(kernels))
    total_kb, layout = sum(each.size_kb for each in kernels), "{l_bar}{bar}| {elapsed}"
    with ExitStack() as stack:
        bar = stack.enter_context(
            tqdm(total=total_kb, desc="compiling", bar_format=layout, leave=False, disable=None)
        )
        pool, fed = stack.enter_context(ThreadPoolExecutor(max(count, 1))), []
        with suppress(OSError):  # no more processes may be started
            for _ in range(count):
                compiler = _start_compiler()
                stack.callback(_stop, compiler)
                fed.append(pool.submit(_feed, compiler, waiting, failures, bar))
        for each in fed:
            each.result()
    return {name: reason for name, reason in failures.items() if reason}


@cache
def compile_usual(processes: int, without: Collection[str] = ()) -> None:
    """Before a first run. `without` names packages whose kernels it will not call."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return
    unwanted = tuple(f"{package}." for package in without)
    wanted = (each for each in listed_kernels() if each.usual and not each.module.startswith(unwanted))
    missing = [each._replace(others=[]) for each in wanted if not _is_cached(each)]
    if sum(each.size_kb for each in missing) >= _LEAST_SHARED_KB:
        log.info("compiling %d kernels, %d at a time; later runs reuse them", len(missing), processes)
        for name, reason in compile_kernels(missing, processes).items():
            log.debug("%s will be compiled when it is called: %s", name, reason)


if __name__ == "__main__":
    _serve()
