from math import inf, isnan

import pytest

from renalflow.methods.ages import Band, CrossingBands, common_bands, from_starts, gaps, midpoints


def test_bands_from_starts_in_any_order():
    assert [str(band) for band in from_starts([85, 0, 1, 15, 1])] == ["0", "1-14", "15-84", "85+"]


def test_each_side_is_summed_to_the_other_where_it_is_finer():
    data, standard = from_starts([0, 15, 17, 20, 80]), from_starts([0, 5, 15, 20, 80, 90])
    common = common_bands(data, standard)
    assert [str(common[band]) for band in data] == ["0-14", "15-19", "15-19", "20-79", "80+"]
    assert [str(common[band]) for band in standard] == ["0-14", "0-14", "15-19", "20-79", "80+", "80+"]


def test_crossing_bands_are_refused_by_name():
    with pytest.raises(CrossingBands, match="0-14 and 10-19"):
        common_bands(from_starts([0, 15, 20]), from_starts([0, 10, 20]))


@pytest.mark.parametrize(
    ("whole", "parts", "missing"),
    [
        (Band(0, inf), [Band(20, 40), Band(5, 10)], [Band(0, 5), Band(10, 20), Band(40, inf)]),
        (Band(0, inf), [Band(0, 50), Band(10, 20), Band(50, inf)], []),
        (Band(10, 20), [Band(0, 12), Band(30, inf)], [Band(12, 20)]),
        (Band(10, 20), [], [Band(10, 20)]),
    ],
)
def test_gaps(whole, parts, missing):
    assert gaps(whole, parts) == missing


def test_an_open_band_is_as_wide_as_the_one_before():
    assert midpoints(from_starts([0, 15, 20])[::-1]) == {
        Band(0, 15): 7.5,
        Band(15, 20): 17.5,
        Band(20, inf): 22.5,
    }
    assert isnan(midpoints([Band(0, inf)])[Band(0, inf)])
