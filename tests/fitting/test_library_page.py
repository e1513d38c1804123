import re
from importlib import import_module

import pytest

from tests.needs import ROOT
from tests.releases.surface import PACKAGES

PAGE = (ROOT / "docs" / "library.md").read_text("utf-8")


def test_the_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.splitlines()[-1].removeprefix("# ")


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_documented(package):
    assert [name for name in import_module(package).__all__ if f"`{name}`" not in PAGE] == []
