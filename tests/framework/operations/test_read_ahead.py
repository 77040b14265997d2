"""Which tables are read ahead, and that a bad one is left for its user to report."""

import threading
from types import SimpleNamespace

from goesr.config.errors import InputError
from goesr.config.loading import load_config
from goesr.framework.engine.chain import build_chain
from goesr.framework.operations import read_ahead
from goesr.framework.readers.recognition import identify


def test_the_tables_of_the_jobs_bands_are_tried_whatever_became_of_the_last(sample, monkeypatch):
    files = [(path, identify(path)) for path in (sample / "abi").glob("*M6C0[26]*")]
    job = SimpleNamespace(group=SimpleNamespace(files=files, identity=files[0][1]))
    tried, all_tried = [], threading.Event()

    def refuse(path):
        tried.append(path.stem)
        if len(tried) == 3:
            all_tried.set()
        raise InputError(f"{path}: damaged")

    monkeypatch.setattr(read_ahead, "read_table", refuse)
    with read_ahead.reading_tables(job, build_chain(load_config("fd.yaml"))):
        assert all_tried.wait(30)
    assert sorted(tried) == ["climatology", "reflectance_abi_C02", "reflectance_abi_C06"]
