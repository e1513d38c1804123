import re

import fitting
from tests.needs import ROOT

PAGE = (ROOT / "docs" / "library.md").read_text("utf-8")


def test_the_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.splitlines()[-1].removeprefix("# ")


def test_every_public_name_is_documented():
    assert [name for name in fitting.__all__ if f"`{name}" not in PAGE] == []
