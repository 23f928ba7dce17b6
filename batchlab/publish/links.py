"""Keep the links between notebooks and the manual working wherever the two are copied.

In the book and in all copies, the lessons lie at the top, beside the folders `papers` and `docs`.
"""

import posixpath
import re
from collections.abc import Collection
from pathlib import Path

import nbformat
from nbformat import NotebookNode

LINK = re.compile(r"(?<!!)\[(?P<text>[^\]]*)\]\((?P<path>[^):#\s]+)(?P<anchor>#[^)\s]*)?\)")


def relinked(markdown: str, place: str, places: Collection[str]) -> str:
    """The text of the page at `place`, in which a link to none of the `places` is plain text."""
    folder = posixpath.dirname(place)
    source_folder = folder if folder == "docs" else f"notebooks/{folder}"

    def relink(link: re.Match[str]) -> str:
        target = posixpath.normpath(f"{source_folder}/{link['path']}").removeprefix("notebooks/")
        if target not in places:
            return link["text"]
        path = posixpath.relpath(f"/{target}", f"/{folder}")
        return f"[{link['text']}]({path}{link['anchor'] or ''})"

    return LINK.sub(relink, markdown)


def relinked_notebook(notebook: NotebookNode, place: str, places: Collection[str]) -> NotebookNode:
    """A copy of a notebook, with its text cells `relinked`."""
    copy: NotebookNode = nbformat.from_dict(notebook)
    for cell in copy.cells:
        if cell.cell_type == "markdown":
            cell.source = relinked(cell.source, place, places)
    return copy


def manual_places(docs: Path) -> set[str]:
    """Where the pages of the manual lie in a copy."""
    return {f"docs/{path.name}" for path in docs.glob("*.md")}


def manual(docs: Path, places: Collection[str]) -> dict[str, str | bytes]:
    """The manual's pages and pictures, by their places in a copy."""
    files: dict[str, str | bytes] = {}
    for path in docs.glob("*.png"):
        files[f"docs/{path.name}"] = path.read_bytes()
    for path in docs.glob("*.md"):
        place = f"docs/{path.name}"
        files[place] = relinked(path.read_text("utf-8"), place, places)
    return files
