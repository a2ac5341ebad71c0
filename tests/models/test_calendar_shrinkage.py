from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from cashcast.models.calendar.shrinkage import Evidence, Prior, pool, shrink

SLOTS = 24
WAVE = np.sin(2 * np.pi * np.arange(SLOTS) / SLOTS)
CERTAIN = 1e9


def prior_of(slot_variance, wave_variance, confidence=1.0):
    """Effects that are a wave of unknown height, plus something of each slot's own."""
    alone = Prior(np.empty((0, SLOTS)), np.empty(0, np.int64), np.zeros(SLOTS, np.int64), np.array([slot_variance]))
    return replace(alone.with_shape(WAVE, wave_variance), confidence=confidence)


def planted(series, slot_variance, wave_variance):
    """The true effects, and readings of uneven precision."""
    rng = np.random.default_rng(0)
    effects = rng.normal(0, wave_variance**0.5, (series, 1)) * WAVE + rng.normal(0, slot_variance**0.5, (series, SLOTS))
    precisions = rng.uniform(20, 200, effects.shape)
    return effects, Evidence(rng.normal(effects, precisions**-0.5), precisions)


def test_with_known_variances_the_effects_are_the_normal_posterior_means():
    _, evidence = planted(5, 0.01, 0.09)
    evidence.precisions[:, 3:8] = 0
    covariance = 0.01 * np.eye(SLOTS) + 0.09 * np.outer(WAVE, WAVE)
    expected = [
        np.linalg.solve(np.linalg.inv(covariance) + np.diag(precisions), precisions * readings)
        for readings, precisions in zip(evidence.readings, evidence.precisions, strict=True)
    ]
    assert_allclose(shrink(evidence, prior_of(0.01, 0.09, CERTAIN)).effects, expected, atol=1e-6)


def test_without_evidence_there_are_no_effects():
    found = shrink(Evidence(np.ones((1, SLOTS)), np.zeros((1, SLOTS))), prior_of(0.01, 0.09))
    assert not found.effects.any()
    assert not found.weights.any()


def test_pooling_recovers_the_planted_variances():
    _, evidence = planted(1000, 0.01, 0.09)
    pooled = pool(evidence, prior_of(0.1, 0.01), confidence=5)
    assert_allclose(pooled.variances, [0.01, 0.09], rtol=0.15)
    assert pooled.confidence == 5


def test_shrunk_effects_are_nearer_the_truth_than_the_readings():
    effects, evidence = planted(200, 0.002, 0.09)
    found = shrink(evidence, pool(evidence, prior_of(0.1, 0.01), confidence=5)).effects
    assert np.mean((found - effects) ** 2) < np.mean((evidence.readings - effects) ** 2) / 4


def test_strong_evidence_overrules_a_prior_that_is_held_loosely():
    evidence = Evidence(0.5 * WAVE[None], np.full((1, SLOTS), 100.0))
    loose, firm = (shrink(evidence, prior_of(1e-4, 1e-4, confidence)).weights.item() for confidence in (1.0, CERTAIN))
    assert firm < 0.1 < 0.45 < loose < 0.5
