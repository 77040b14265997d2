"""Overlapping runs, kills, full disks and read-only folders."""

import os
import random
import resource
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from tests.conftest import REPOSITORY
from tests.operations.support import (
    COMMAND,
    TIMES,
    assert_same_outputs,
    assert_same_values,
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


def _writing():
    return list(Path("output").glob(".*.part"))


@pytest.fixture
def unprivileged():
    """What goes before a command so that file modes bind it, as they do not bind root."""
    if os.geteuid():
        return []
    if not shutil.which("setpriv"):
        pytest.skip("root ignores file modes, and there is no setpriv")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


def test_overlapping_runs_do_each_scene_once(replay, undisturbed):
    with forked(*replay) as one, forked(*replay) as other:
        printed = finish(one) + finish(other)
    assert [printed.count(product(when).name) for when in TIMES] == [1, 1, 1, 1]
    assert_same_outputs("output", undisturbed)
    assert unfinished() == []


def _freeze_within_a_scene(process):
    while True:
        wait_until(_writing, process)
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        if parts := _writing():
            return parts[0]
        process.send_signal(signal.SIGCONT)


def test_a_scene_in_other_hands_is_left_to_them(replay, undisturbed):
    with forked(*replay) as slow:
        partial = _freeze_within_a_scene(slow)
        assert "1 scene(s) still arriving or in another run's hands" in run(*replay)
        assert len(products()) == 3 and _writing() == [partial]
        slow.send_signal(signal.SIGCONT)
        finish(slow)
    assert_same_outputs("output", undisturbed)


def test_a_scene_that_took_its_run_down_goes_last_and_is_not_given_up(replay, undisturbed):
    with forked(*replay) as process:
        scene = _freeze_within_a_scene(process).name.split(".")[1]
    assert scene in run(*replay, *settings(operations__attempts=1)).splitlines()[-1]
    assert_same_outputs("output", undisturbed)
    assert unfinished() == []


def test_kills_at_random_moments_change_nothing(replay, undisturbed):
    wanted = settings(products__daily_means="true", products__depth_4km="true", products__daily_step_deg=2)
    wanted += settings(segment_lines=8, operations__prometheus_file="metrics/g.prom")
    arguments = [*replay, *wanted, "--end=2021-12-21T21:15"]
    with forked(*arguments, "--output", "expected") as process:
        wait_until(Path("expected").exists, process)
        began = time.monotonic()
        wait_until(Path("metrics/g.prom").exists, process)
        busy_s = time.monotonic() - began
        finish(process)
    moments, kills = random.Random(os.environ.get("GOESR_TEST_SEED", "0")), 0
    while kills < int(os.environ.get("GOESR_TEST_KILLS", 3)):
        Path("metrics/g.prom").unlink(missing_ok=True)
        with forked(*arguments) as process:
            wait_until(Path("output").exists, process)
            time.sleep(moments.uniform(0, busy_s))
            too_late = Path("metrics/g.prom").exists()
        kills += process.returncode == -signal.SIGKILL and not too_late
        for path in Path("output").rglob("[!.]*.nc"):
            assert_same_values(path, Path("expected", *path.parts[1:]))
        if too_late or moments.random() < 0.7:  # otherwise the next kill hits the recovery
            run(*arguments)
            assert_same_outputs("output", "expected")
            assert unfinished() == unfinished("metrics") == []
            shutil.rmtree("output")
    run(*arguments)
    assert_same_outputs("output", "expected")
    assert unfinished() == []


@pytest.mark.parametrize("share", [0.01, 0.4, 0.97])
def test_a_full_disk_leaves_nothing_broken_and_costs_no_attempt(replay, undisturbed, share):
    """A limit on the size of files makes writes fail midway, as a full disk does."""
    limit = int(share * min(path.stat().st_size for path in products(undisturbed)))
    arguments = [*replay, *settings(operations__attempts=1)]

    def shrink():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with forked(*arguments, prepare=shrink) as process:
        printed = finish(process, status=1)
    for line in printed.splitlines():
        assert line.startswith(("error: ", "warning: ")) and "/output" in line, printed
    assert "cannot be written" in printed
    assert products() == unfinished() == []
    run(*arguments)
    assert_same_outputs("output", undisturbed)


@pytest.mark.parametrize("used_before", [False, True])
def test_a_read_only_folder_is_a_short_error(replay, undisturbed, unprivileged, used_before):
    Path("output").mkdir()
    if used_before:
        run(*replay, "--end", "2021-12-21T21:25")
    Path("output").chmod(0o555)
    with started(*replay, command=[*unprivileged, *COMMAND]) as process:
        (line,) = finish(process, status=1).splitlines()
    assert "/output" in line and line.endswith("cannot be written (Permission denied)")
    Path("output").chmod(0o755)
    run(*replay)
    assert_same_outputs("output", undisturbed)


def test_a_read_only_install_compiles_once(tmp_path, unprivileged):
    """With one small kernel, since all of them take a minute."""
    install = tmp_path / "site/goesr"
    shutil.copytree(
        REPOSITORY / "framework/numerics",
        install / "framework/numerics",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for package in (install, install / "framework"):
        (package / "__init__.py").touch()
    (install / "twice.py").write_text(
        "from goesr.framework.numerics.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    files = sorted(install.rglob("*"))
    for path in (install, *files):
        path.chmod(0o555)
    script = (
        "import logging; logging.basicConfig(); logging.getLogger('goesr').setLevel('INFO')\n"
        "from goesr.twice import twice; assert twice(21) == 42"
    )
    environment = os.environ | {"PYTHONPATH": str(install.parent), "GOESR_CACHE_DIR": str(tmp_path / "cache")}
    compiled = []
    for _ in range(2):
        with started(script, command=[*unprivileged, sys.executable, "-c"], env=environment) as process:
            compiled.append("compiling kernels" in finish(process))
    assert compiled == [True, False]
    assert sorted(install.rglob("*")) == files


def test_a_run_compiles_nothing_that_an_earlier_one_did(replay, undisturbed):
    with started(*replay) as process:
        assert "compiling" not in finish(process)
