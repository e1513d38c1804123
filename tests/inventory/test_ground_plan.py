from itertools import combinations

import pytest

from pvportal.dashboard.plant.ground_plan import lay_out


def field(rows, columns, north=-33.0, east=151.0):
    return [(north + row * 6e-5, east + column * 2e-4) for row in range(rows) for column in range(columns)]


@pytest.mark.parametrize("shape", [(2, 1), (1, 30), (12, 5), (200, 50)])
def test_every_string_is_in_one_mark_and_no_marks_overlap(shape):
    layout = lay_out(positions := field(*shape))
    assert sorted(index for mark in layout.marks for index in mark.members) == list(range(len(positions)))
    corners = [(mark.left * layout.width / 100, mark.top * layout.height / 100) for mark in layout.marks]
    assert len(corners) <= 500
    assert (
        min(max(abs(a - c), abs(b - d)) for (a, b), (c, d) in combinations(corners, 2)) > 0.999 * layout.side
    )


def test_a_mistyped_position_does_not_shrink_the_plan():
    layout = lay_out([*field(5, 5), (-33.01, 151.0), (33.0, 151.0)])
    assert layout.strays == [25, 26] and layout.width == pytest.approx(lay_out(field(5, 5)).width)


def test_the_sites_one_position_is_no_plan():
    assert lay_out([(48.5, 11.25)] * 20) is None
    assert lay_out([*[(48.5, 11.25)] * 20, (4.85, 11.25)]) is None


def test_a_plant_may_lie_across_the_date_line():
    assert lay_out([(-16.8, 179.9999), (-16.8, -179.9999)]).width < 30
