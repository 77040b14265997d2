"""Reading tables on a second core while the first imports Numba, which shows in a small scene's time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from goesr.framework.engine.chain import Chain
from goesr.framework.files.table_file import CLIMATOLOGY_TABLE, read_table
from goesr.framework.operations.job import Job
from goesr.framework.readers import formats


def _likely_tables(job: Job, chain: Chain) -> list[Path]:
    """The climatology, and then the built-in plug-ins' tables for the job's bands.

    The first bands come last, since most of them only stand in for a missing one.
    """
    bands = {band for _, each in job.group.files if not each.damage for band in formats.bands_in(each)}
    endings = tuple(f"_{job.group.identity.sensor}_{band}.nc" for band in bands)
    plugins = (link.plugin for link in chain.links if link.plugin.is_built_in)
    folders = {folder for plugin in plugins for folder in plugin.table_folders}
    found = (path for folder in folders for path in folder.glob("*.nc") if path.name.endswith(endings))
    return [CLIMATOLOGY_TABLE, *sorted(found, reverse=True)]


@contextmanager
def reading_tables(job: Job, chain: Chain) -> Iterator[None]:
    """As many as there is time for. One that cannot be read is reported by whatever needs it."""
    pool = ThreadPoolExecutor(1)
    try:
        for path in _likely_tables(job, chain):
            pool.submit(read_table, path)
        yield
    finally:
        pool.shutdown(cancel_futures=True)
