import numpy as np
import pytest

from goesr.tables.builders.land_albedo import albedo_curve


def test_the_grey_scale_is_recovered_from_class_means():
    random = np.random.default_rng(0)
    cover = random.integers(6, size=6000)
    grey = 0.12 * cover + random.uniform(0, 0.2, len(cover))
    albedo = 0.01 + 0.2 * grey + 0.5 * grey**4
    by_class = np.array([albedo[cover == each].mean() for each in range(6)])
    assert albedo_curve(grey, cover, by_class) == pytest.approx([0.01, 0.2, 0.5])
