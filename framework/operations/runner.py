"""A run: do every scene that has no finished product, once or in a loop."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from goesr.config.errors import GoesrError
from goesr.config.schema import Config
from goesr.config.values import is_named_source
from goesr.framework.engine.chain import build_chain
from goesr.framework.files.reuse import reusing
from goesr.framework.operations import reporting
from goesr.framework.operations.arrival import still_arriving
from goesr.framework.operations.contents import Contents
from goesr.framework.operations.discovery import Discovery, Listing, list_inputs, require_inputs
from goesr.framework.operations.dispatch import Dispatch, all_blameless, is_outage
from goesr.framework.operations.executors import Executor, collect_scene, executor_for
from goesr.framework.operations.finished import Finished, product_entries, readers_digest, settings_digest
from goesr.framework.operations.job import Job
from goesr.framework.operations.listing import Files, in_weeks
from goesr.framework.operations.locks import claim, remove_unfinished, sweep
from goesr.framework.operations.remote import RemoteStore
from goesr.framework.operations.reporting import Report
from goesr.framework.operations.sites.keeper import Keeper
from goesr.framework.operations.state import State
from goesr.framework.operations.stopping import Stopped
from goesr.framework.operations.storage.entry import Entry
from goesr.framework.operations.storage.scratch import sweep_scratch

_USUAL_WAIT_S = 300.0
_LONGEST_UPLOAD_S = 1800.0  # from a scan's start until NOAA's bucket has all of it
_LONGEST_PAUSE_S = 300.0
_SPARE_UNPACKED_BYTES = 1e9
_WORK_PER_PUBLISHING = 20  # so that rewriting the sites' files and the viewer takes a twentieth of a replay
log = logging.getLogger(__name__)


class Runner:
    def __init__(self, config: Config, stop: threading.Event | None = None) -> None:
        require_inputs(config)
        self.config, self.stop = config, stop or threading.Event()
        self.chain, self.output = build_chain(config), Path(config.output)
        self.store = RemoteStore(config, _SPARE_UNPACKED_BYTES, self.stop.is_set)
        self.settings = settings_digest(config, self.chain)
        self._sites = Keeper(config) if config.sites.file else None
        self._overwrite = config.overwrite
        self._period = config  # with the start and the end of the pass in hand
        self._resources = ExitStack()
        self._open_inputs: ExitStack | None = None
        self._executor: Executor | None = None
        self._watching, self._next_publishing = False, 0.0
        self._told: set[str] = set()  # the last pass's errors, which a watch does not repeat

    def run(self) -> Report:
        report = Report()
        with self._resources:
            for period in (periods := in_weeks(self.config)):
                report.add(part := self._one_pass(period, quiet=False))
                if len(periods) > 1 and not (part.scene_count or self.stop.is_set()):
                    report.gaps.append(reporting.empty_period(period))
                if self.stop.is_set() or is_outage(part.outcomes):
                    break
        return self._told_in_full(report)

    def _told_in_full(self, report: Report) -> Report:
        if report.scene_count and len(report.out_of_view) == report.scene_count:
            report.errors.append(reporting.never_in_view(report, self.config))
            log.error("%s", report.errors[-1])
        reporting.tell(report, self.config, self.stop.is_set())
        return report

    def watch(self) -> None:
        """Until `stop` is set. After the first pass, a missing folder or a full disk is only logged."""
        self._watching = True
        self._resources.callback(self._close_inputs)
        with self._resources:
            self._told_in_full(self._one_pass(self.config, quiet=False))
            self._overwrite = False
            pause_s = poll_s = self.config.operations.poll_s
            while not self._pause(pause_s):
                try:
                    outage = all_blameless(self._one_pass(self.config, quiet=True).outcomes)
                except GoesrError as error:
                    log.error("%s", error)
                    outage = True
                pause_s = max(poll_s, min(2 * pause_s, _LONGEST_PAUSE_S)) if outage else poll_s
        log.info("stopped")

    def _pause(self, seconds: float) -> bool:
        """Returns whether to stop. What can be done before the next scene comes is done now."""
        if not (self.config.operations.scheduler or self.stop.is_set()):
            import_module(f"{__package__}.scene_run")
            for link in self.chain.links:
                with suppress(GoesrError):  # the scene that needs it will tell
                    link.plugin.function()
        collect_scene()
        return self.stop.wait(seconds)

    def _one_pass(self, period: Config, quiet: bool) -> Report:
        self._period = period
        listing, report = list_inputs(period, self.store), Report()
        for problem in () if quiet else listing.problems:
            log.warning("%s", problem)
        with closing(State(self.output)) as state, closing(self.store):
            sweep(self.output)
            sweep_scratch()
            state.forget_inputs(readers_digest(self.config))
            with suppress(Stopped), self._reusing_inputs(report):
                self._look_and_work(listing, state, report, quiet)
            for error in (each for each in report.errors if each not in self._told):
                log.error("%s", error)
            self._told = set(report.errors)
            if name := self.config.operations.prometheus_file:
                path = Path(name)
                with claim(self.output, path.name, wait=True):
                    remove_unfinished(path.parent, path.name)
                    reporting.write_metrics(path, report, state)
        return report

    @contextmanager
    def _reusing_inputs(self, report: Report) -> Iterator[None]:
        """A watch keeps the files of an arriving scene open, so that its last one need not wait for them."""
        if self._open_inputs is None:
            self._open_inputs = ExitStack()
            self._open_inputs.enter_context(reusing())
        try:
            yield
        finally:
            if report.outcomes or not (self._watching and report.awaited):
                self._close_inputs()

    def _close_inputs(self) -> None:
        if (opened := self._open_inputs) is not None:
            self._open_inputs = None
            opened.close()

    def _look_and_work(self, listing: Listing, state: State, report: Report, quiet: bool) -> None:
        products, settled = product_entries(self.output), state.note("settled")
        if not self._overwrite and settled and self._is_as_settled(settled, listing, products, state):
            report.given_up, report.gaps = settled["given_up"], settled.get("gaps", [])
            report.scene_count = settled.get("scenes", 1)
        elif self._catch_up(listing, Finished(self.output, state, products), state, report, quiet):
            note = {
                "digest": self._marks(listing, product_entries(self.output) if report.outcomes else products),
                "given_up": report.given_up,
                "gaps": report.gaps if self.config.end else [],  # cron need not hear of them each time
                "scenes": report.scene_count,
                "doubts": state.doubts,
            }
            state.set_note("settled", note)

    def _is_as_settled(
        self, settled: dict[str, Any], listing: Listing, products: Files, state: State
    ) -> bool:
        """A file that could not be read may have become readable without any change that a listing shows."""
        contents = Contents(state, self.store)
        return settled["digest"] == self._marks(listing, products) and all(
            contents.is_as_before(kind, Entry(path, size, modified_ns), before)
            for kind, path, size, modified_ns, before in settled.get("doubts", ())
        )

    def _catch_up(
        self, listing: Listing, finished: Finished, state: State, report: Report, quiet: bool
    ) -> bool:
        """Do what is due. Returns whether a later pass over the same files would find nothing to do."""
        discovery = Discovery(self._period, state, self.store, finished.products)
        jobs = discovery.jobs(listing)
        report.errors += discovery.contents.unknown
        report.scene_count = len(jobs)
        for key in {key for key, _ in finished.outdated}:
            with claim(self.output, key) as held:
                if held:
                    finished.remove_outdated(key)
        if self._sites:
            self._sites.look()
        only_sites = self._sites if self.config.sites.only else None
        dispatch = Dispatch(self.config, self.settings, state, finished, only_sites)
        arriving = self._arriving(jobs)
        try:
            if due := dispatch.due(jobs, arriving, self._overwrite, report):
                publish = lambda: self._publish_now_and_then(finished, report)  # noqa: E731
                dispatch.work(due, self._started_executor(), self._overwrite, report, self.stop, publish)
        finally:
            if self._sites:
                self._sites.write()
        if self.stop.is_set():
            return False
        self._conclude(jobs, state, report, quiet)
        in_view = len(report.out_of_view) < len(jobs)
        unsettled = (
            report.failed or report.waiting or state.unread or discovery.awaits_forecast or not in_view
        )
        return not (unsettled or dispatch.due(jobs, arriving, False, Report()))

    def _arriving(self, jobs: list[Job]) -> dict[str, list[str]]:
        config, groups = self.config, [job.group for job in jobs]
        if config.latest:  # its scans were chosen for being complete
            return {}
        wait_s = config.operations.wait_for_bands_s
        if wait_s is not None or self._watching:
            return still_arriving(groups, self.chain.roles, _USUAL_WAIT_S if wait_s is None else wait_s)
        if not any(map(is_named_source, config.inputs)):
            return {}
        live = {group.key for group in groups if time.time() - group.identity.start_s < _LONGEST_UPLOAD_S}
        arriving = still_arriving(groups, self.chain.roles, _USUAL_WAIT_S if live else 0.0)
        return {key: parts for key, parts in arriving.items() if key in live}

    def _started_executor(self) -> Executor:
        if self._executor is None:
            self._executor = self._resources.enter_context(
                executor_for(self.store, self.chain, self.settings, self.stop.is_set, self._watching)
            )
        return self._executor

    def _marks(self, listing: Listing, products: Files) -> list[str]:
        """Digests of all that decides which scenes are due."""
        config, derived = self._period, Files()
        wanted = {"daily": config.products.daily_means, "sites": self._sites, "view": config.products.view}
        for folder in filter(wanted.get, wanted):
            with suppress(OSError):  # writing them will tell the cause
                derived.add_folder(str(self.output / folder))
        choices = (
            self.settings,
            (config.start, config.end, config.latest),
            config.operations.attempts,
            config.products,
            config.nwp,
            (config.sites, self._sites and self._sites.sites),
            [sorted(files.named) for files in listing],
        )
        return [hashlib.sha256(repr(choices).encode()).hexdigest()] + [
            files.digest for files in (*listing, products, derived)
        ]

    def _publish(self, finished: Finished, report: Report) -> None:
        """Bring what is derived from many scenes up to date."""
        if self._sites:
            if not self.config.sites.only:
                errors = self._sites.add_products(finished.products, self.stop.is_set)
                report.errors += [each for each in errors if each not in report.errors]
            self._sites.write()
        if self.config.products.view and finished.products:
            from goesr.framework.review.viewer import update_view

            try:
                products = self.config.products
                update_view(self.output, products.view_scenes, products.view_detail_gb)
            except GoesrError as error:  # the products matter more, so the run goes on
                report.errors += {str(error)}.difference(report.errors)

    def _publish_now_and_then(self, finished: Finished, report: Report) -> None:
        if (began := time.monotonic()) >= self._next_publishing and report.outcomes[-1].done:
            self._publish(finished, report)
            self._next_publishing = began + _WORK_PER_PUBLISHING * (time.monotonic() - began)

    def _conclude(self, jobs: list[Job], state: State, report: Report, quiet: bool) -> None:
        if self._sites or self.config.products.view:
            self._publish(Finished(self.output, state, product_entries(self.output)), report)
        if self.config.products.daily_means:
            from goesr.framework.output.daily_means import update_daily_means

            with claim(self.output, "daily", wait=True):
                finished = Finished(self.output, state, product_entries(self.output))  # with other runs' work
                days = {f"{job.group.identity.start:%Y-%m-%d}" for job in jobs}
                products = {
                    Path(each.entry.path): each.day for each in finished.products.values() if each.day in days
                }
                update_daily_means(products, self.output, self.config.products.daily_step_deg)
        if not quiet:
            report.gaps = [] if self.config.latest else reporting.find_gaps(jobs, self._period)
            reporting.tell_of_age(jobs, self.config)
