"""Fitting the network with Adam (Kingma and Ba 2015).

The gradients are written out, since they take twenty lines and a training library takes gigabytes.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.tables.estimator.examples import Examples

_HIDDEN_UNITS = (48, 48, 24)  # the processor takes six or eight at once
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


def fit(random: np.random.Generator, sample: Examples, stream: Iterable[Examples], count: int) -> Layers:
    """`stream` yields `count` examples in all, shuffled. The scaling of the inputs joins the first layer."""
    mean, whitening = _whitening(sample.features)
    sizes = [len(mean), *_HIDDEN_UNITS, sample.answers.shape[1]]
    flat, gradient, momentum, energy = np.zeros((4, sum((a + 1) * b for a, b in pairwise(sizes))), np.float32)
    layers, gradients, step, steps = _views(flat, sizes), _views(gradient, sizes), 0, count // _BATCH
    for weights, _ in layers:
        weights[:] = random.normal(0, np.sqrt(1.5 / len(weights)), weights.shape)
    layers[-1][0][:] *= 0.1
    for examples in stream:
        inputs = (examples.features - mean) @ whitening
        for start in range(0, len(inputs) - _BATCH + 1, _BATCH):
            part, step = slice(start, start + _BATCH), step + 1
            batch = Examples(inputs[part], examples.answers[part], examples.weights[part])
            _fill_gradients(layers, batch, gradients)
            momentum += 0.1 * (gradient - momentum)
            energy += 0.005 * (gradient * gradient + 1e-12 - energy)
            momentum[np.abs(momentum) < 1e-20] = 0  # a dead unit's would become slow subnormal numbers
            rate = _PEAK_RATE * min(step / (_WARM_UP_SHARE * steps), 1.0) * max(1 - step / steps, 0.0)
            for weights, _ in layers:
                weights *= np.float32(1 - rate * _WEIGHT_DECAY)
            flat -= np.float32(rate * np.sqrt(1 - 0.995**step)) * momentum / np.sqrt(energy)
    weights = whitening @ layers[0][0]
    return [(weights, layers[0][1] - mean @ weights), *layers[1:]]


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
