"""Folders that are being filled."""

import os
import signal
import threading
import time
from pathlib import Path

import pytest

from goesr.config.loading import load_config
from goesr.framework.files import netcdf
from goesr.framework.operations.runner import Runner
from tests.framework.operations.support import (
    assert_same_values,
    band,
    finish,
    forked,
    product,
    products,
    run,
    settings,
    started,
    unfinished,
    wait_until,
)

PATIENT = settings(operations__wait_for_bands_s=3600)


def test_a_scene_waits_for_its_bands_then_runs_with_what_it_has(add_scene):
    files = add_scene("21:00")
    files.remove(missing := band(files, "C06"))
    missing.unlink()
    assert "GOES-16-abi-F-20211221210000 waits for C06\n1 scene(s) still arriving" in run("in", *PATIENT)
    assert products() == []
    for path in files:
        os.utime(path, (time.time() - 3601,) * 2)
    assert "C06" in run("in", *PATIENT)
    assert products() == [product("21:00")]


def test_a_band_that_the_chain_does_not_use_is_not_waited_for(add_scene):
    band(add_scene("21:00"), "C12").unlink()
    assert "waits for C12" in run("in", *PATIENT)
    without_its_users = settings(algorithms__clear_sky_check__enabled="no", algorithms__olr__enabled="no")
    assert "wrote" in run("in", *PATIENT, *without_its_users)


def test_a_band_that_the_feed_never_brings_is_waited_for_only_once(add_scene):
    first, second = add_scene("21:00"), add_scene("21:10")
    for path in first:
        os.utime(path, (time.time() - 3601,) * 2)
    for files in (first, second):
        band(files, "C04").unlink()
    band(second, "C06").rename("late")
    assert "GOES-16-abi-F-20211221211000 waits for C06\n" in run("in", *PATIENT)
    Path("late").rename(band(second, "C06"))
    run("in", *PATIENT)
    assert products() == [product("21:00"), product("21:10")]


def test_a_half_written_file_is_no_error_yet(add_scene, sample, undisturbed):
    path = band(add_scene("21:00"), "C14")
    whole, arguments = path.read_bytes(), ["in", "--nwp", sample / "nwp", *PATIENT]
    for size in (0, 3, len(whole) // 2):
        path.write_bytes(whole[:size])
        assert run(*arguments) == "1 scene(s) still arriving or in another run's hands\n"
    path.write_bytes(whole)
    run(*arguments)
    assert_same_values(product("21:00"), product("21:00", undisturbed))


def test_a_failing_scene_goes_last_and_is_left_alone_until_it_changes(add_scene):
    for path in add_scene("21:00"):
        os.truncate(path, 1000)
    arguments = ["in", *settings(operations__attempts=2)]
    assert "truncated" in run(*arguments, status=1)
    add_scene("21:10")
    printed = run(*arguments, status=1)
    assert printed.index("wrote") < printed.index("truncated")
    for _ in range(2):
        assert "left alone after 2 failed attempts" in run(*arguments)
    assert "truncated" in run(*arguments, "--overwrite", "--end", "2021-12-21T21:05", status=1)
    add_scene("21:00")
    run(*arguments)
    assert products() == [product("21:00"), product("21:10")]


@pytest.mark.slow
def test_watch_takes_scenes_as_they_come_and_stops_on_sigterm(add_scene, sample, undisturbed):
    Path("in").mkdir()
    arguments = ["in", "--nwp", sample / "nwp", "--watch", *settings(operations__poll_s=0.02)]
    first, second = add_scene("21:00", "staged"), add_scene("21:10", "staged")
    with started(*arguments) as process:
        assert "no scene found" in process.stderr.readline()
        for path in (*first[:-1], *second):
            path.rename(Path("in", path.name))
        wait_until(product("21:10").exists, process)
        assert products() == [product("21:10")]
        first[-1].rename(Path("in", first[-1].name))
        wait_until(product("21:00").exists, process)
        process.send_signal(signal.SIGTERM)
        printed = finish(process)
    assert printed.endswith("stopped\n") and printed.count("wrote") == 2
    assert unfinished() == []
    assert_same_values(product("21:00"), product("21:00", undisturbed))


def test_sigterm_within_a_scene_leaves_it_for_the_next_run(replay, undisturbed):
    with forked(*replay, *settings(segment_lines=1)) as process:
        wait_until(lambda: list(Path("output").glob(".*.part")), process)
        process.send_signal(signal.SIGTERM)
        assert "error" not in finish(process, status=1)
    assert unfinished() == []
    done = len(products())
    assert run(*replay).count("wrote") == 4 - done > 0


def test_a_watch_opens_files_that_come_one_by_one_only_once_and_lets_go_of_them(add_scene, monkeypatch):
    staged, opened, real = add_scene("21:00", "staged"), [], netcdf._dataset
    coming = [*staged, *add_scene("21:10", "staged")[:2]]
    monkeypatch.setattr(netcdf, "_dataset", lambda path: opened.append(path.name) or real(path))
    Path("in").mkdir()

    class Feed(threading.Event):
        def wait(self, _seconds):
            if coming:
                path = coming.pop(0)
                path.rename(Path("in", path.name))
                return False
            self.held = len(netcdf._kept)
            return True

    Runner(load_config(None, {"inputs": ["in"], "workers": 1}), feed := Feed()).watch()
    assert products() == [product("21:00")]
    assert [opened.count(path.name) for path in staged] == [1] * len(staged)
    assert (feed.held, len(netcdf._kept)) == (2, 0)
