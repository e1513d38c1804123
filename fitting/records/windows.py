"""Reading a window such as `power:50` or `voltage:20,10`."""

import re

_WINDOW = re.compile(r"(power|voltage):(\d+(?:\.\d+)?)(?:,(\d+(?:\.\d+)?))?")


def parse_window(text: str) -> tuple[bool, float, float]:
    """Whether the window is in power, and the fractions that it keeps left and right of the maximum."""
    match = _WINDOW.fullmatch(text.replace(" ", "")) if isinstance(text, str) else None
    if match:
        left, right = float(match[2]), float(match[3] or match[2])
        if 0 < left <= 100 and 0 < right <= 100:
            return match[1] == "power", left / 100, right / 100
    raise ValueError(
        f"Unknown window {text!r}: use power:X, voltage:X, power:L,R or voltage:L,R, "
        "with percentages above 0 and up to 100."
    )
