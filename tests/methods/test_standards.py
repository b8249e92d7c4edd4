import pytest

from renalflow.methods.ages import Band, gaps
from renalflow.methods.standards import NAMES, standard_population


@pytest.mark.parametrize("name", NAMES)
def test_a_standard_covers_every_age_and_has_its_published_total(name):
    standard = standard_population(name)
    assert gaps(Band(0, float("inf")), standard) == []
    assert sum(standard.values()) == (100_000 if name == "esp2013" else 1_000_000)
