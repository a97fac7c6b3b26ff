"""Pieces of HTML. Every function here escapes the text that it is given."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from femheat.errors import InputError
from femheat.results.pictures.figures import default_style
from femheat.results.pictures.panel import LEAST, new_axes, panel_png

STYLE = {"axes.titlesize": 11, "axes.titley": 1.0}  # A title that finds its own place measures all the other text.


def element(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes and ' '}{attributes}>{escape(text)}</{name}>"


def table(rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """The first cell of a row names it. A table with a `head` holds numbers."""
    lines = ["".join(element("th", cell, 'scope="col"') for cell in head)] * bool(head)
    lines += [element("th", name, 'scope="row"') + "".join(element("td", c) for c in cells) for name, *cells in rows]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="{"numbers" if head else "words"}"><table>\n{body}\n</table></div>'


def picture(caption: str, draw: Callable[..., object], *arguments: Any) -> str:
    """`draw` is called with new axes and the `arguments`."""
    with default_style(STYLE):
        axes = new_axes()
        try:
            draw(axes, *arguments)
        except InputError as fault:  # A load may be undefined at a point that only the picture asks for.
            return element("p", f"A picture is missing here. {fault}", 'class="warning"')
        data = base64.b64encode(panel_png(axes)).decode()
    about = escape(axes.get_title().replace("\n", ", "))
    image = f'<img alt="{about}" width="{round(100 * LEAST[0])}" src="data:image/png;base64,{data}">'
    return f"<figure>{image}{element('figcaption', caption) if caption else ''}</figure>"
