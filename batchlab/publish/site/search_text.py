"""A Sphinx extension that gives the book's search the plain text of every section.

Sphinx's own search skips numbers, and cannot show excerpts in a book that is opened from disk.
"""

import json
import re
from html import unescape
from pathlib import Path
from typing import Any

_sections: list[dict[str, str]] = []


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", lambda app: setattr(app.builder, "search", False))
    app.connect("doctree-resolved", _collect)
    app.connect("build-finished", _write)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _collect(app: Any, doctree: Any, page: str) -> None:
    page_title = app.env.titles[page].astext()
    for part in doctree.findall(_is_part):
        heading = part[0]
        if part.tagname == "desc":  # a function, class or method of the API
            title = anchor = next(iter(heading["ids"]), "")
        else:
            title, anchor = heading.astext(), part["ids"][0]
        text = " ".join(" ".join(map(_own_text, part[1:])).split())
        link = f"{app.builder.get_target_uri(page)}#{anchor}"
        _sections.append({"page": page_title, "title": title, "link": link, "text": text})


def _is_part(node: Any) -> bool:
    return getattr(node, "tagname", "") in ("section", "desc")


def _own_text(node: Any) -> str:
    """The text that a reader sees, without that of the parts within."""
    if _is_part(node) or getattr(node, "tagname", "") in ("math_block", "image"):
        return ""
    if isinstance(node, str):
        return str(node)
    if node.tagname == "raw":
        return unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", node.astext()))
    return node.child_text_separator.join(map(_own_text, node.children))  # type: ignore[no-any-return]


def _write(app: Any, error: Exception | None) -> None:
    if error is None:
        script = f"const SECTIONS = {json.dumps(_sections)};\n"
        Path(app.outdir, "search-text.js").write_text(script, "utf-8")
        Path(app.outdir, "searchindex.js").touch()  # every page of the theme asks for it
