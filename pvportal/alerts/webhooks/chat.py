"""Makes text safe for a chat: no name from a file may mention people, format the line or become a link.

Slack, Mattermost and Google Chat share no way to escape a character, so each gets one that looks like it.
"""

import re

from pvportal.alerts.mail.news import one_line

_LOOKALIKES = str.maketrans("<>@*`~[]\\|$_&#:.", "‹›＠∗ˋ∼()⧵∣＄ˍ＆＃∶․")
_MARKUP = re.compile(
    r"""
    [<>@*`~\[\]\\|$]
    | (?<![^\W_])_ | _(?![^\W_])  # Inside a word, as in INV_1, an underscore is plain.
    | &(?=[\w\#]+;)               # &lt;
    | \#(?=[^\W\d])               # #channel
    | :(?=\S)                     # :emoji: and https://
    | (?<=\w)\.(?=[^\W\d]{2})     # example.org
    """,
    re.VERBOSE,
)


def plain(text: str) -> str:
    return _MARKUP.sub(lambda found: found[0].translate(_LOOKALIKES), one_line(text))
