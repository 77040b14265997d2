"""Fitting a network with Adam (Kingma and Ba 2015).

The gradients are written out, since they take twenty lines and a training library takes gigabytes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.tables.estimator.draws import chosen_of
from goesr.tables.estimator.examples import Examples

_BATCH = 512
_PEAK_RATE, _WARM_UP_SHARE = 4e-3, 0.02
# Weights that no simulated sky needs would keep their random start, and decide how real skies are read.
_WEIGHT_DECAY = 0.02
# Of each hidden unit's value. It leaves most units off, and the processor skips those.
_ACTIVITY_COST = np.float32(0.003)
_PROBABILITIES = slice(0, 6)
_LOCATIONS, _SPREADS, _PLAIN = np.array([6, 9, 11, 14]), np.array([7, 10, 12, 15]), np.array([8, 13])
# The outputs share the hidden units, so these say which matter most.
_IMPORTANCE = np.array(
    [4.5, 3.0, 0.7, 0.7, 0.4, 0.5, *[0.15, 0.15, 0.15, 0.3, 0.3], *[0.25] * 3, 0.5, 0.5], "f4"
)
_NEWTON_STEPS, _RIDGE = 6, 10.0
_SIGMA_PER_SCALE = 1.2  # 68 % of a Laplace distribution lie within 1.14 scales, and of a normal one in 1.25

Layers = list[tuple[Array, Array]]


def activations(layers: Layers, inputs: Array) -> list[Array]:
    values = [inputs]
    for number, (weights, biases) in enumerate(layers, 1):
        summed = values[-1] @ weights
        summed += biases
        values.append(summed if number == len(layers) else np.maximum(summed, 0, out=summed))
    return values


def _probabilities(outputs: Array) -> Array:
    return 1 / (1 + np.exp(-outputs[:, _PROBABILITIES].clip(-30, 30)))


def loss_slopes(outputs: Array, answers: Array) -> Array:
    """Of the cross-entropy for probabilities, and of Laplace's likelihood for a top: it seeks the median."""
    slopes = np.empty_like(outputs)
    slopes[:, _PROBABILITIES] = _probabilities(outputs) - answers[:, _PROBABILITIES]
    scale = np.exp(outputs[:, _SPREADS].clip(-2.5, 3)) / _SIGMA_PER_SCALE
    error = outputs[:, _LOCATIONS] - answers[:, _LOCATIONS]
    slopes[:, _LOCATIONS] = np.sign(error) / np.maximum(scale, 0.2)
    scale = np.exp(outputs[:, _SPREADS].clip(-5, 3)) / _SIGMA_PER_SCALE
    slopes[:, _SPREADS] = np.maximum(1 - np.abs(error) / scale, -4)
    slopes[:, _PLAIN] = 2 * np.sign(outputs[:, _PLAIN] - answers[:, _PLAIN])
    return slopes


def _views(flat: Array, sizes: list[int]) -> Layers:
    layers, start = [], 0
    for inputs, units in pairwise(sizes):
        block = flat[start : (start := start + (inputs + 1) * units)].reshape(inputs + 1, units)
        layers.append((block[:-1], block[-1]))
    return layers


def _fill_gradients(layers: Layers, batch: Examples, gradients: Layers) -> None:
    values = activations(layers, batch.features)
    slopes = loss_slopes(values[-1], batch.answers) * batch.weights * _IMPORTANCE
    for number in reversed(range(len(layers))):
        np.matmul(values[number].T, slopes, out=gradients[number][0])
        slopes.sum(axis=0, out=gradients[number][1])
        if number:
            slopes = slopes @ layers[number][0].T
            slopes += _ACTIVITY_COST
            slopes *= values[number] > 0


def _whitening(features: Array) -> tuple[Array, Array]:
    """Bands are so alike that their small differences, which hold the signal, would be learnt slowly."""
    mean, scale = features.mean(axis=0), np.maximum(features.std(axis=0), 0.05)
    variances, axes = np.linalg.eigh(np.cov((features - mean) / scale, rowvar=False))
    return mean, (axes / np.sqrt(variances + 0.05) @ axes.T / scale[:, None]).astype(np.float32)


class Learner:
    """One network in training. `sample` shows it how its inputs vary."""

    def __init__(self, random: np.random.Generator, sample: Examples, hidden_units: Sequence[int]) -> None:
        self._mean, self._whitening = _whitening(sample.features)
        sizes = [len(self._mean), *hidden_units, sample.answers.shape[1]]
        state = np.zeros((4, sum((a + 1) * b for a, b in pairwise(sizes))), np.float32)
        self._flat, self._gradient, self._momentum, self._energy = state
        self._layers, self._gradients = _views(self._flat, sizes), _views(self._gradient, sizes)
        self._steps, self._has_seen = 0, np.zeros(len(self._mean), bool)
        for weights, _ in self._layers:
            weights[:] = random.normal(0, np.sqrt(1.5 / len(weights)), weights.shape)
        self._layers[-1][0][:] *= 0.1

    def learn(self, examples: Examples, part: int, parts: int) -> None:
        """From shuffled examples. They are that part of the whole training, counted from 0."""
        self._has_seen |= examples.features.any(axis=0)
        whitened = examples._replace(features=(examples.features - self._mean) @ self._whitening)
        count = len(whitened.features)
        for start, end in pairwise(np.linspace(0, count, math.ceil(count / _BATCH) + 1).astype(int)):
            _fill_gradients(self._layers, chosen_of(whitened, slice(start, end)), self._gradients)
            progress = (part + end / count) / parts
            self._step(_PEAK_RATE * min(progress / _WARM_UP_SHARE, 1.0) * (1 - progress))

    def _step(self, rate: float) -> None:
        gradient, momentum, energy = self._gradient, self._momentum, self._energy
        self._steps += 1
        momentum += 0.1 * (gradient - momentum)
        energy += 0.005 * (gradient * gradient + 1e-12 - energy)
        momentum[np.abs(momentum) < 1e-20] = 0  # a dead unit's would become slow subnormal numbers
        for weights, _ in self._layers:
            weights *= np.float32(1 - rate * _WEIGHT_DECAY)
        self._flat -= np.float32(rate * np.sqrt(1 - 0.995**self._steps)) * momentum / np.sqrt(energy)

    def layers(self) -> Layers:
        """The scaling of the inputs joins the first. An input that was always zero gets no weight."""
        weights = self._whitening @ self._layers[0][0]
        biases = self._layers[0][1] - self._mean @ weights
        return [(weights * self._has_seen[:, None], biases), *self._layers[1:]]


def calibrated(layers: Layers, unseen: Examples) -> Layers:
    """The prices on weights and units make a network timid. A logistic regression restores its log-odds."""
    outputs = activations(layers, unseen.features)[-1].astype(float)
    weights, biases = (each.copy() for each in layers[-1])
    for number in range(_PROBABILITIES.stop):
        counts = unseen.weights[:, number] > 0
        terms, line = np.c_[outputs[counts, number], np.ones(counts.sum())], np.array([1.0, 0.0])
        for _ in range(_NEWTON_STEPS):  # the ridge keeps a rare event's line near the network's own
            stated = 1 / (1 + np.exp(-(terms @ line).clip(-30, 30)))
            slope = terms.T @ (stated - unseen.answers[counts, number]) + _RIDGE * (line - (1, 0))
            line -= np.linalg.solve(terms.T * (stated * (1 - stated)) @ terms + _RIDGE * np.eye(2), slope)
        weights[:, number] *= line[0]
        biases[number] = line[0] * biases[number] + line[1]
    return [*layers[:-1], (weights, biases)]
