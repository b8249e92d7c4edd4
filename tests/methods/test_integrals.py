import numpy as np
import pytest
from scipy.integrate import quad

from renalflow.methods.integrals import decayed_length, decayed_moment


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-12, 1e-6, 0.03, -0.03, 2, 50])
@pytest.mark.parametrize("length", [0, 0.01, 40])
def test_against_quadrature(rate, length):
    for power, integral in enumerate([decayed_length, decayed_moment]):
        area = quad(lambda t, p: t**p * np.exp(-rate * t), 0, length, (power,), epsabs=0, epsrel=1e-13)[0]
        assert integral(rate, length) == pytest.approx(area, rel=1e-11, abs=0)


def test_without_end():
    assert decayed_length([0.25, 0], np.inf).tolist() == [4, np.inf]
