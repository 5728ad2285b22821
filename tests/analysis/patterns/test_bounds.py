"""A level that is lost in its error is shown as a bound."""

from analysis.patterns.bounds import axial_ratio_or_bound, level_or_bound, lobe_or_bound


def test_a_level_that_may_be_zero_is_an_upper_bound():
    assert lobe_or_bound(-20, 0.5, "dB") == "−20.00 ± 0.50 dB"
    assert lobe_or_bound(-60, 20) == "below −34"  # 0.001 + 2 · 0.009
    assert level_or_bound(-22, 39, 4.5, "dBsm") == "below −2 dBsm"


def test_an_axial_ratio_whose_minor_axis_is_lost_is_a_lower_bound():
    assert axial_ratio_or_bound(1.5, 0.005) == "1.50"
    assert axial_ratio_or_bound(72, 0.005) == "above 40"
