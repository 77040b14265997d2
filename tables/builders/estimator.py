"""Networks for the probabilities of cloud, ice, overlap and snow and for the top.

They are trained on simulated skies; no observation is among their answers.
"""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from goesr.algorithms.cloud_probability.experts import EXPERTS
from goesr.algorithms.cloud_probability.features import row_names
from goesr.algorithms.cloud_probability.network import FEATURES_VERSION
from goesr.framework.sensors import Sensor
from goesr.tables.estimator.air import GLOBAL_FORECAST
from goesr.tables.estimator.draws import chosen_of
from goesr.tables.estimator.examples import Examples, examples_of
from goesr.tables.estimator.skies import Imager, Seen
from goesr.tables.estimator.training import Layers, Learner, calibrated
from goesr.tables.physics import particles, training
from goesr.tables.store import Variable, write_table

SKIES, PASSES = 6_000_000, 12
_AIRS_AT_ONCE, _SKIES_PER_AIR = 2500, 8
_EXAMPLES_AT_ONCE = 16_384
_SEED = 12
# The processor takes six or eight units at once. Sunlit land is the hardest to learn.
_HIDDEN_UNITS = {"dark": (36, 36, 24), "sunlit": (48, 36, 24), "sunlit_land": (60, 48, 24)}
_SOURCES = (
    f"{training.SOURCES} One global forecast of NOAA's GFS ({Path(GLOBAL_FORECAST).name}). "
    f"{particles.SOURCES} How often clouds occur: King et al. (2013), Stubenrauch et al. (2013), "
    "Wang et al. (2000), Feofilov et al. (2015), Hu et al. (2010)."
)
log = logging.getLogger(__name__)


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], tuple):
        return type(parts[0])(*(_joined(list(members)) for members in zip(*parts, strict=True)))
    return np.concatenate(parts)


def _single(part: Any, name: str = "") -> Any:
    """Kernels take float32, whatever a field's kind."""
    if isinstance(part, tuple):
        return type(part)(*(_single(each, type(part).__name__) for each in part))
    return part if name == "Top" and part.dtype.kind != "f" else part.astype(np.float32)


def simulate(random: np.random.Generator, imager: Imager, skies: int) -> Seen:
    """In random order, since neighbours would share their air."""
    airs = min(_AIRS_AT_ONCE, skies // _SKIES_PER_AIR)
    rounds = range(skies // (airs * _SKIES_PER_AIR))
    seen = _joined([_single(imager.simulate(random, airs, _SKIES_PER_AIR)[1]) for _ in rounds])
    return chosen_of(seen, random.permutation(len(seen.snow)))


def train(random: np.random.Generator, imager: Imager, seen: Seen, passes: int) -> list[Layers]:
    """By expert."""

    def examples(start: int, count: int) -> list[Examples]:
        return examples_of(random, imager, chosen_of(seen, slice(start, start + count))).by_expert()

    samples = zip(EXPERTS, examples(0, 8 * _EXAMPLES_AT_ONCE), strict=True)
    learners = [Learner(random, sample, _HIDDEN_UNITS[expert]) for expert, sample in samples]
    starts = np.arange(0, len(seen.snow), _EXAMPLES_AT_ONCE)
    order = np.concatenate([random.permutation(starts) for _ in range(passes)])
    for number, start in enumerate(order):
        for learner, own in zip(learners, examples(start, _EXAMPLES_AT_ONCE), strict=True):
            learner.learn(own, number, len(order))
    return [learner.layers() for learner in learners]


def checked_on_new_skies(imager: Imager, networks: list[Layers], skies: int) -> list[Layers]:
    random = np.random.default_rng((_SEED, 1))
    unseen = examples_of(random, imager, simulate(random, imager, skies)).by_expert()
    return [calibrated(layers, own) for layers, own in zip(networks, unseen, strict=True)]


def write_estimator(root: Path, imager: Imager, networks: list[Layers], method: str) -> Path:
    variables = {
        "feature": Variable("feature", row_names(imager.thermal, imager.sunlit)),
        "thermal_band": Variable("thermal_band", imager.thermal),
        "sunlit_band": Variable("sunlit_band", np.array(imager.sunlit, str)),
    }
    for expert, layers in zip(EXPERTS, networks, strict=True):
        inputs = "feature"
        for number, (weights, biases) in enumerate(layers):
            units = f"{expert}_unit_{number}"
            variables[f"{expert}_weights_{number}"] = Variable(f"{inputs} {units}", weights)
            variables[f"{expert}_biases_{number}"] = Variable(units, biases)
            inputs = units
    path = root / f"algorithms/cloud_probability/data/estimator_{imager.sensor.name}.nc"
    return write_table(path, variables, method=method, sources=_SOURCES, features_version=FEATURES_VERSION)


def build(data: Path, root: Path, sensor: Sensor, skies: int = SKIES, passes: int = PASSES) -> list[Path]:
    random, imager = np.random.default_rng(_SEED), Imager(data, sensor)
    log.info("simulating %d skies for %s", skies, sensor.name)
    seen = simulate(random, imager, skies)
    log.info("training on them")
    method = f"{__doc__} {skies} skies, {passes} passes, seed {_SEED}."
    networks = checked_on_new_skies(imager, train(random, imager, seen, passes), skies // 10)
    return [write_estimator(root, imager, networks, method)]
