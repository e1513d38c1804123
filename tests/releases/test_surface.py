import pytest

from tests.releases.make_fixture import FOLDER
from tests.releases.surface import surface


@pytest.mark.parametrize("release", sorted(path.stem for path in FOLDER.glob("*.zip")))
def test_all_that_a_release_made_public_is_still_there(release):
    released = (FOLDER / f"{release}.surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 500
    assert set(released) - surface() == set()
