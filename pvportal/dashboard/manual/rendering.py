"""Turns a page of the manual into HTML whose links, anchors and pictures work in the portal."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from posixpath import normpath
from typing import NamedTuple
from urllib.parse import urlsplit

from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt
from markdown_it.token import Token
from PIL import Image

from pvportal.dashboard.manual.contents import DOCS, SERVED

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


class Heading(NamedTuple):
    level: int
    text: str
    anchor: str


@dataclass(frozen=True)
class Page:
    headings: tuple[Heading, ...]
    html: SafeString

    @property
    def title(self) -> str:
        return self.headings[0].text

    @property
    def sections(self) -> list[Heading]:
        return [heading for heading in self.headings if heading.level == 2]


@cache
def page(name: str) -> Page:
    return render((DOCS / f"{name}.md").read_text("utf-8"))


@cache
def pictures() -> dict[str, Path]:
    return {path.stem: path for path in (DOCS / "images").glob("*.png")}


def address(part: str) -> str:
    """Return where the portal serves a page or a section of it, such as "guide#a-sweep"."""
    name, mark, anchor = part.partition("#")
    return reverse("manual-page", args=[name]) + mark + anchor


def render(markdown: str) -> Page:
    tokens = _MARKDOWN.parse(markdown)
    headings = tuple(_anchor_headings(tokens))
    _label_cells(tokens)
    for token in tokens:
        if token.children:
            token.children = list(_relinked(token.children))
    return Page(headings, mark_safe(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})))


def _text(inline: Token) -> str:
    return "".join(child.content for child in inline.children or ())


def _anchor_headings(tokens: Sequence[Token]) -> Iterator[Heading]:
    """Give each heading the anchor that GitHub gives it, so that one link works in both places."""
    seen: Counter[str] = Counter()
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            text = _text(tokens[index + 1])
            slug = re.sub(r"[^\w-]", "", text.lower().replace(" ", "-"))
            anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
            token.attrSet("id", anchor)
            yield Heading(int(token.tag[1]), text, anchor)


def _label_cells(tokens: Sequence[Token]) -> None:
    """Have each cell carry its column's heading, for a phone, where the rows become blocks."""
    columns: list[str] = []
    labels = iter(columns)
    for index, token in enumerate(tokens):
        match token.type:
            case "table_open":
                columns = []
            case "th_open":
                columns.append(_text(tokens[index + 1]))
            case "tr_open":
                labels = iter(columns)
            case "td_open" if label := next(labels):
                token.attrSet("data-label", label)


def _relinked(children: Sequence[Token]) -> Iterator[Token]:
    """Point links at the portal. One to a file that is not served becomes text that names the file."""
    unserved = ""
    for child in children:
        if child.type == "image":
            yield _html(_picture(Path(str(child.attrs["src"])).stem, child.content))
        elif child.type == "link_open":
            target = urlsplit(str(child.attrs["href"]))
            if target.scheme or not target.path:
                yield child
            elif (name := target.path.removesuffix(".md")) in SERVED:
                child.attrSet("href", address(target._replace(path=name).geturl()))
                yield child
            else:
                unserved = normpath(f"docs/{target.path}")
        elif child.type == "link_close" and unserved:
            yield _html(format_html(' <span class="muted">({} in the source code)</span>', unserved))
            unserved = ""
        else:
            yield child


def _picture(name: str, description: str) -> SafeString:
    # With its size known, a link to a section lands there before the pictures above it have loaded.
    with Image.open(pictures()[name]) as image:
        width, height = image.size
    markup = '<a href="{0}"><img src="{0}" alt="{1}" width="{2}" height="{3}" loading="lazy"></a>'
    return format_html(markup, reverse("manual-picture", args=[name]), description, width, height)


def _html(content: SafeString) -> Token:
    return Token("html_inline", "", 0, content=content)
