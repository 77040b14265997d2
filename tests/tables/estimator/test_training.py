"""The hand-written gradients, on problems whose answers are known."""

import numpy as np

from goesr.tables.estimator import training
from goesr.tables.estimator.examples import Examples

COUNT, OUTPUTS = 16_384, 16


def examples(random):
    """An event whose log-odds are 2 x, and a top at 1 + y with a normal error of 0.3."""
    x, y = inputs = random.normal(size=(2, COUNT)).astype(np.float32)
    answers = np.zeros((COUNT, OUTPUTS), np.float32)
    answers[:, 0] = random.random(COUNT) < 1 / (1 + np.exp(-2 * x))
    answers[:, 6] = answers[:, 7] = 1 + y + random.normal(0, 0.3, COUNT)
    weights = np.zeros_like(answers)
    weights[:, [0, 6, 7]] = 1
    return Examples(inputs.T.copy(), answers, weights)


def trained(seed):
    random = np.random.default_rng(seed)
    learner = training.Learner(random, examples(random), (48, 48, 24))
    for number in range(20):
        learner.learn(examples(random), number, 20)
    return learner.layers()


def test_it_learns_the_true_probability_median_and_spread():
    inputs = np.array([[-1.0, 0.5], [0.0, -1.0], [0.5, 1.0]], np.float32)
    outputs = training.activations(trained(0), inputs)[-1]
    np.testing.assert_allclose(outputs[:, 0], 2 * inputs[:, 0], atol=0.2)
    np.testing.assert_allclose(outputs[:, 6], 1 + inputs[:, 1], atol=0.05)
    np.testing.assert_allclose(np.exp(outputs[:, 7]), 0.3, rtol=0.15)


def test_a_seed_gives_the_same_network():
    np.testing.assert_array_equal(trained(1)[0][0], trained(1)[0][0])


def test_an_input_that_was_always_zero_has_no_say():
    random = np.random.default_rng(0)
    blind = examples(random)
    blind.features[:, 1] = 0
    learner = training.Learner(random, blind, (6,))
    learner.learn(blind, 0, 1)
    outputs = training.activations(learner.layers(), np.float32([[1, 0], [1, 5], [2, 0]]))[-1]
    assert (outputs[0] == outputs[1]).all() and (outputs[0] != outputs[2]).any()


def test_timid_log_odds_are_restored():
    weights, biases = np.zeros((2, OUTPUTS), np.float32), np.zeros(OUTPUTS, np.float32)
    weights[0, 0], biases[0] = 1.5, -0.4
    ((weights, biases),) = training.calibrated([(weights, biases)], examples(np.random.default_rng(0)))
    np.testing.assert_allclose([weights[0, 0], biases[0]], [2, 0], atol=0.1)
