from pvportal.dashboard.templatetags.figures import signed


def test_a_change_that_rounds_to_zero_has_no_sign():
    assert [signed(each) for each in (0.4, -0.4, 10, -10, None)] == ["0", "0", "+10", "−10", "–"]
    assert [signed(each, 3) for each in (-0.0004, 0.001)] == ["0.000", "+0.001"]
