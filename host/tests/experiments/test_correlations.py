import warnings

import pytest

from heatrig import correlations
from heatrig.correlations import OutOfRange, Unphysical


def test_shah_london_follows_the_numerical_solution():
    solution = {1e-4: 27.28, 1e-3: 12.54, 5e-3: 7.494, 0.01: 6.148, 0.05: 4.514, 0.1: 4.375}
    assert [correlations.shah_london(x) for x in solution] == pytest.approx(list(solution.values()), rel=0.011)
    with pytest.warns(OutOfRange, match="Re"):
        correlations.shah_london(0.01, re=5000)


@pytest.mark.parametrize("angle", [0, 30, 60, 90, -30, -60, -90])
def test_the_unphysical_families_say_so_and_the_sound_one_does_not(angle):
    for family in ("calming-tube", "bell-mouth"):
        with pytest.warns(Unphysical, match="unphysical as printed"):
            assert correlations.by_angle(family, angle, 3e5, 1000) < 1
    with warnings.catch_warnings(action="error"):
        assert 4.36 < correlations.by_angle("mohammed-salman", angle, 3e5, 1000) < 15


def test_values_worked_by_hand():
    assert correlations.by_angle("mohammed-salman", 0, 2e5, 1000) == pytest.approx(12.65, abs=0.01)
    assert correlations.mori(1000, 100) == pytest.approx(0.61 * 10 * 1.18)
    assert correlations.hong(1e6, 1, 1) == pytest.approx(18.09, abs=0.01)
    assert correlations.morcos_bergles(1e5, 1, 1) == pytest.approx(7.019, abs=0.001)
    assert correlations.yousef_tarasuk(100, 1e3) == pytest.approx(1.75 * (100 + 0.245 * 10**3.528) ** (1 / 3))
    with pytest.warns(Unphysical):
        assert correlations.all_angles(30, 2e5, 1000) == pytest.approx(0.2541, abs=0.001)
        assert correlations.all_angles(-30, 2e5, 1000) == pytest.approx(0.2493, abs=0.001)


def test_the_other_reading_is_labelled_a_guess():
    with pytest.warns(Unphysical, match="only a guess"):
        assert 13 < correlations.by_angle("calming-tube", 0, 3e5, 1000, log_intercept_guess=True) < 71


def test_use_outside_a_range_warns_and_nonsense_raises():
    with pytest.warns(OutOfRange, match="Ra = 5e"):
        correlations.by_angle("mohammed-salman", 0, 5e5, 1000)
    with pytest.warns(OutOfRange, match="Pr"):
        correlations.morcos_bergles(1e5, 0.7, 1)
    with pytest.raises(ValueError, match="undefined at 0"):
        correlations.all_angles(0, 2e5, 1000)
