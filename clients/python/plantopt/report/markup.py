"""HTML in which every string is text unless this module made it."""

import html
from collections.abc import Iterable
from typing import Union

from plantopt.text import printable


class Html(str):
    """Markup, which is not escaped again."""


Content = Union[str, None, Iterable["Content"]]  # noqa: UP007 (a recursive alias)

_VOID = {"img", "link", "meta"}


def tag(name: str, /, *content: Content, **attributes: str | None) -> Html:
    """An element. In an attribute's name "_" stands for "-", and is dropped from the end, as in `class_`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"' for key, value in attributes.items() if value
    )
    return Html(f"<{name}{written}>" if name in _VOID else f"<{name}{written}>{_joined(content)}</{name}>")


def _joined(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Html) else _escaped(content)
    return "".join(map(_joined, content or ()))


def _escaped(text: str) -> str:
    return html.escape(printable(text))
