"""Where jobs run: one after another in this process, or spread over Dask workers."""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from goesr.config.errors import ConfigError, GoesrError
from goesr.config.schema import Config
from goesr.framework.engine.chain import Chain, build_chain
from goesr.framework.operations.finished import settings_digest
from goesr.framework.operations.isolation import DiedError, call_apart
from goesr.framework.operations.job import Job, Outcome
from goesr.framework.operations.locks import remove_unfinished
from goesr.framework.operations.remote import RemoteStore
from goesr.framework.operations.stopping import Stopped

log = logging.getLogger(__name__)


class Executor(Protocol):
    def has_room(self) -> bool: ...

    def submit(self, job: Job, suspect: bool) -> None:
        """`suspect` says that the scene was in hand when a run died."""

    def collect(self) -> list[Outcome]:
        """The outcomes that are ready, after a short wait at most."""


def collect_scene() -> None:
    """A scene's files form cycles, which would otherwise pile up over a replay."""
    gc.collect(1)


def _run_apart(job: Job, config: Config, settings: str) -> Outcome:
    from goesr.framework.operations.scene_run import run_job

    return run_job(job, RemoteStore(config), settings)


class LocalExecutor:
    """A scene gets a process of its own if it may kill ours, or if a watch has met a full disk.

    HDF5 never lets go of a file that it could not finish, so each try would cost us a descriptor.
    """

    def __init__(
        self,
        store: RemoteStore,
        chain: Chain,
        settings: str,
        stop_requested: Callable[[], bool],
        watching: bool,
    ) -> None:
        self._store, self._chain, self._settings = store, chain, settings
        self._stop_requested, self._watching, self._disk_was_full = stop_requested, watching, False
        self._ready: list[Outcome] = []
        self._has_worked = False

    def has_room(self) -> bool:
        return not self._ready

    def _apart(self, job: Job) -> Outcome:
        config = self._store.config
        try:
            return call_apart(_run_apart, job, config, self._settings, stop_requested=self._stop_requested)
        except DiedError as error:
            log.error("%s", message := f"{job.key}: killed the process that worked on it ({error})")
            return Outcome(job.key, errors=[message], died=True)
        except Stopped:
            remove_unfinished(Path(config.output), job.key)
            raise

    def _import_while_reading_tables(self, job: Job) -> None:
        from goesr.framework.operations.read_ahead import reading_tables  # loads netCDF

        with reading_tables(job, self._chain):
            import_module(f"{__package__}.scene_run")

    def submit(self, job: Job, suspect: bool) -> None:
        if self._has_worked:
            collect_scene()
        elif self._store.config.workers != 1:
            self._import_while_reading_tables(job)
        from goesr.framework.operations.scene_run import run_job

        self._has_worked = True
        if suspect or self._disk_was_full:
            outcome = self._apart(job)
        else:
            outcome = run_job(job, self._store, self._settings, self._chain, self._stop_requested)
        if self._watching and (outcome.done or outcome.blameless):
            self._disk_was_full = any("cannot be written" in error for error in outcome.errors)
        self._ready.append(outcome)

    def collect(self) -> list[Outcome]:
        ready, self._ready = self._ready, []
        return ready


def _run_on_worker(job: Job, config: Config, settings: str) -> Outcome:
    from goesr.framework.operations.scene_run import run_job

    chain = build_chain(config)
    if settings_digest(config, chain) != settings:
        cause = "the worker has other tables or plug-ins; install the same goesr everywhere"
    elif not Path(config.output, ".goesr").is_dir():
        cause = f"the worker cannot see {config.output}; use a shared file system"
    else:
        outcome = run_job(job, RemoteStore(config), settings, chain)
        collect_scene()
        return outcome
    return Outcome(job.key, errors=[f"{job.key}: {cause}"], blameless=True)


class DaskExecutor:
    """Workers must see the same files. The scheduler gives a dead worker's scenes to the others."""

    def __init__(self, client: Any, config: Config, settings: str) -> None:
        # Each scene takes one of a worker's threads, unless the config asks for more.
        self._client, self._settings = client, settings
        self._config = config.model_copy(update={"workers": config.workers or 1})
        self._running: dict[Any, Job] = {}
        self._idle, self._news = False, threading.Event()

    def has_room(self) -> bool:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:  # which one depends on how far the client has got in closing
            address = self._config.operations.scheduler
            raise GoesrError(f"--scheduler {address}: the connection is lost; run again to go on") from error
        if not threads and not self._idle:
            log.info("waiting for Dask workers")
        self._idle = not threads
        return len(self._running) < 2 * max(1, threads)

    def submit(self, job: Job, suspect: bool) -> None:
        future = self._client.submit(_run_on_worker, job, self._config, self._settings, pure=False)
        future.add_done_callback(lambda _: self._news.set())
        self._running[future] = job

    def collect(self) -> list[Outcome]:
        self._news.wait(timeout=1)
        self._news.clear()
        done = [future for future in self._running if future.done()]
        return [self._outcome(future, self._running.pop(future)) for future in done]

    def _outcome(self, future: Any, job: Job) -> Outcome:
        from distributed import KilledWorker

        try:
            outcome = future.result()
        except Exception as error:
            outcome = Outcome(
                job.key, errors=[f"{job.key}: lost on the cluster ({type(error).__name__}: {error})"]
            )
            outcome.blameless = not isinstance(error, KilledWorker)
        # What the worker logged stayed with the worker.
        for message in outcome.fallbacks:
            log.warning("%s: %s", job.key, message)
        for message in outcome.errors:
            log.error("%s", message)
        return outcome


@contextmanager
def executor_for(
    store: RemoteStore, chain: Chain, settings: str, stop_requested: Callable[[], bool], watching: bool
) -> Iterator[Executor]:
    config = store.config
    address = config.operations.scheduler
    if address is None:
        yield LocalExecutor(store, chain, settings, stop_requested, watching)
        return
    try:
        import distributed
        from dask.system import CPU_COUNT
    except ImportError as error:
        raise ConfigError('--scheduler needs the dask extra: pip install ".[dask]"') from error
    with ExitStack() as stack:
        target = address
        if not log.isEnabledFor(logging.DEBUG):  # they print tracebacks of what we report in one line
            for chatter in map(logging.getLogger, ("distributed.client", "distributed.batched")):
                stack.callback(chatter.setLevel, chatter.level)
                chatter.setLevel(logging.CRITICAL)
        if address.lower() == "local":
            count = max(1, CPU_COUNT // (config.workers or 1))
            options = {
                "threads_per_worker": 1,
                "host": "127.0.0.1",
                "dashboard_address": None,
                "silence_logs": logging.ERROR,
            }
            target = stack.enter_context(distributed.LocalCluster(n_workers=count, **options))
        try:
            client = stack.enter_context(distributed.Client(target, set_as_default=False))
        except (OSError, ValueError) as error:
            raise ConfigError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error
        yield DaskExecutor(client, config, settings)
