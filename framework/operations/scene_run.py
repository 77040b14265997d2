"""Carrying out one job, here or on a cluster worker."""

import json
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from goesr.config.errors import GoesrError, OutputError
from goesr.config.schema import Config
from goesr.framework.engine.chain import Chain, build_chain
from goesr.framework.engine.processor import Processor
from goesr.framework.files.atomic import atomic_file
from goesr.framework.files.reuse import reusing
from goesr.framework.operations.finished import provenance
from goesr.framework.operations.job import Job, Outcome
from goesr.framework.operations.opening import logged_by_known_names, open_files, processor_for
from goesr.framework.operations.remote import RemoteStore
from goesr.framework.operations.sites.sampling import rows_of_surroundings
from goesr.framework.operations.stopping import Stopped
from goesr.framework.operations.storage.progress import terminal_bar
from goesr.framework.operations.storage.s3 import TransferError
from goesr.framework.output.product_file import write_product
from goesr.framework.output.side_products import write_side_products
from goesr.framework.scene.area import NotInViewError
from goesr.framework.scene.window import Window

log = logging.getLogger(__name__)


def resolved_config(config: Config, chain: Chain) -> str:
    """With every plug-in's defaults filled in."""
    resolved = config.model_dump(mode="json")
    resolved["algorithms"] |= {link.plugin.name: link.options.model_dump(mode="json") for link in chain.links}
    return json.dumps(resolved)


def _retrieved_shares(attributes: Mapping[str, Any]) -> dict[str, float]:
    cloudy = attributes.get("cloudy_pixel_count", 0)
    on_earth = sum(attributes[f"{light}_pixel_count"] for light in ("day", "twilight", "night"))
    bases = {"cloud_top_pressure": cloudy, "cloud_optical_depth": cloudy, "olr": on_earth}
    return {
        name: round(float(attributes[f"{name}_count"] / base), 4)
        for name, base in bases.items()
        if base and f"{name}_count" in attributes
    }


class _Work:
    def __init__(
        self, job: Job, store: RemoteStore, chain: Chain, stop_requested: Callable[[], bool]
    ) -> None:
        self._job, self._store, self._chain, self._stop_requested = job, store, chain, stop_requested
        self._scene = open_files(job, chain, store, job.sites)
        self.record = self._scene.record
        self.processor: Processor | None = None

    def _processor(self, boxes: Sequence[Window] = ()) -> Processor:
        store = self._store
        self.processor = processor_for(self._scene, self._job, store.config, self._chain, store, boxes)
        return self.processor

    def _heed_stop(self) -> None:
        if self._stop_requested():
            raise Stopped

    def write(self, settings: str, outcome: Outcome) -> None:
        processor, config, key = self._processor(), self._store.config, self._job.key
        path = Path(config.output) / f"{processor.scene.name}.nc"
        attributes = provenance(self._job, settings) | {"configuration": resolved_config(config, self._chain)}
        with terminal_bar(total=len(processor.segments), desc=key, unit="segment") as bar:

            def after_segment() -> None:
                if bar is not None:
                    bar.update()
                self._heed_stop()

            # The product's own name appears last, so that it vouches for the side products too.
            with atomic_file(path, key) as partial:
                attributes = write_product(processor, partial, path, attributes, after_segment)
                write_side_products(partial, processor.scene, config, key)
        outcome.output, outcome.retrieved = str(path), _retrieved_shares(attributes)

    def sample(self, outcome: Outcome) -> None:
        sites, parallax = self._job.sites, self._store.config.sites.parallax
        outcome.rows = rows_of_surroundings(self._scene, sites, parallax, self._processor, self._heed_stop)
        outcome.site_count = len(sites)


def run_job(
    job: Job,
    store: RemoteStore,
    settings: str,
    chain: Chain | None = None,
    stop_requested: Callable[[], bool] = bool,
) -> Outcome:
    outcome, started = Outcome(job.key, start_s=job.group.identity.start_s), time.perf_counter()
    work = None
    try:
        with logged_by_known_names(store), reusing():
            work = _Work(job, store, chain or build_chain(store.config), stop_requested)
            if job.sites:
                work.sample(outcome)
            else:
                work.write(settings, outcome)
    except NotInViewError as error:
        outcome.out_of_view = str(error)
    except GoesrError as error:
        cause = store.shown(str(error))
        names_a_file = "/" in cause.partition(": ")[0] or job.key in cause
        outcome.errors = [cause if names_a_file else f"{job.key}: {cause}"]
        outcome.blameless = isinstance(error, OutputError | TransferError)
        log.error("%s", outcome.errors[0], exc_info=log.isEnabledFor(logging.DEBUG))
    except Exception as error:  # one scene's surprise must not stop the others
        cause = str(error).partition("\n")[0]
        outcome.errors = [f"{job.key}: unexpected {type(error).__name__}: {cause}"]
        log.error("%s; --debug shows where", outcome.errors[0], exc_info=log.isEnabledFor(logging.DEBUG))
    finally:
        if work and work.processor:
            outcome.errors += work.record.errors
            outcome.fallbacks = list(work.record.fallbacks)
            stages = work.processor.stage_seconds
            outcome.stage_seconds = {stage: round(seconds, 3) for stage, seconds in stages.items()}
        store.trim(keep=job.ancillaries.values())
    outcome.seconds = round(time.perf_counter() - started, 3)
    return outcome
