import io
from pathlib import Path

import pytest

from pvportal.uploads import originals


def stored(content):
    kept = originals.keep("a.csv", io.BytesIO(content))
    originals.commit([kept])
    originals.discard([kept])
    return kept


def test_an_original_that_may_be_open_is_not_replaced():
    first = stored(b"sent twice")
    with originals.open_original(first):
        before = originals.path_of(first).stat().st_ino
        assert originals.path_of(stored(b"sent twice")).stat().st_ino == before


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[:10] + b"\xff" * 30, bytes.lower]
)
def test_a_damaged_original_is_mended_by_sending_it_again(damage):
    content = bytes(range(256))
    path = originals.path_of(stored(content))
    path.write_bytes(damage(path.read_bytes()))
    assert b"".join(originals.chunks(stored(content))) == content


def test_losing_the_race_to_a_twin_that_is_open_is_no_fault(monkeypatch):
    replace = Path.replace

    def as_on_windows(draft, target):
        replace(draft, target)
        raise PermissionError

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert b"".join(originals.chunks(stored(b"sent at once"))) == b"sent at once"
