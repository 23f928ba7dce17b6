"""The details of an .xlsx sheet. Its XML is searched, which takes a tenth of the time to parse."""

import html
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import (
    column_index_from_string,
    coordinate_to_tuple,
    get_column_letter,
    range_boundaries,
)

from batchlab.tables import grids
from batchlab.tables.files.details import Block, Cell, Details, matters

_TRUE = ("1", "true")
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
_FORMULA = re.compile(r"<f\b[^>]*?(?:/>|>([^<]*))")
_VALUE = re.compile(r"<v\b[^>/]*>([^<]*)")
_FILLED = re.compile(r"""<c\b[^>]*\br=["']([A-Z]+)(\d+)[^>]*(?<!/)><[^/]""")

_NO_ADDRESS = re.compile(r"<(?:c|row)(?=[\s/>])(?![^>]*\sr=)")


class Book:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.main = self._related("", "officeDocument")[0]
        root = ElementTree.fromstring(archive.read(self.main))
        targets = {link.attrib["Id"]: target for link, target in self._links(self.main)}
        self.parts = {}
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            self.parts[sheet.attrib["name"]] = targets.get(link, "")
        settings = root.find("{*}calcPr")
        self.awaits_calculation = settings is not None and settings.get("fullCalcOnLoad") in _TRUE
        self.formats = self._formats()

    def details(self, name: str) -> Details:
        xml = self.archive.read(self.parts[name]).decode("utf-8", errors="replace")
        if prefix := re.search(r"<(\w+:)worksheet\b", xml[:10_000]):
            xml = xml.replace(f"<{prefix[1]}", "<").replace(f"</{prefix[1]}", "</")
        if _NO_ADDRESS.search(xml):
            xml = _with_addresses(xml)
        details = Details(*_extent(xml))
        for tag in re.findall("<mergeCell [^>]*", xml):
            left, top, right, bottom = range_boundaries(_attributes(tag)["ref"])
            details.merged.append(Block(range(top - 1, bottom), range(left - 1, right)))
        for element in _elements_with(xml, """ hidden=["'](?:1|true)"""):
            tag = _attributes(element)
            if element.startswith("<row") and "r" in tag:
                details.hidden_rows.append(range(int(tag["r"]) - 1, int(tag["r"])))
            elif element.startswith("<col"):
                details.hidden_columns.append(range(int(tag["min"]) - 1, int(tag["max"])))
        for cell, element in _cells_with(xml, """ t=["']e["']"""):
            details.texts[cell] = _first(_VALUE, element) or "#VALUE!"
        if self.formats:
            for cell, element in _cells_with(xml, f""" s=["'](?:{"|".join(self.formats)})["']"""):
                details.formats[cell] = self.formats[_attributes(element)["s"]]
        self._find_uncalculated(xml, details)
        return details

    def _find_uncalculated(self, xml: str, details: Details) -> None:
        """Programs that cannot calculate store nothing, or store 0 and ask for a calculation."""
        zeros, calculated = {}, False
        for cell, element in _cells_with(xml, "<f[ >/]"):
            formula = grids.Uncalculated("=" + _first(_FORMULA, element))
            value = _first(_VALUE, element)
            if value == "0":
                zeros[cell] = formula
            elif value or _attributes(element).get("t") in ("str", "inlineStr"):
                calculated = calculated or bool(value)
            else:
                details.texts[cell] = formula
        if self.awaits_calculation and zeros and not calculated:
            details.texts |= zeros
        elif self.awaits_calculation and zeros:
            rows = grids.listed(sorted({row + 1 for row, _ in zeros}))
            details.notes.append(
                f"formulas in row {rows} are read as 0, but may never have been calculated. "
                "Open the workbook and save it again"
            )

    def _links(self, part: str) -> Iterator[tuple[ElementTree.Element, str]]:
        """Each link from a part of the archive, with the part that it leads to."""
        folder, name = posixpath.split(part)
        links = self.archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        for link in ElementTree.fromstring(links):
            target = posixpath.join(folder, link.attrib["Target"])
            yield link, posixpath.normpath(target).lstrip("/")

    def _related(self, part: str, kind: str) -> list[str]:
        return [target for link, target in self._links(part) if link.attrib["Type"].endswith(kind)]

    def _formats(self) -> dict[str, str]:
        """The number format of each style in which it matters."""
        formats = {}
        for part in set(self._related(self.main, "styles")) & set(self.archive.namelist()):
            root = ElementTree.fromstring(self.archive.read(part))
            codes = dict(BUILTIN_FORMATS)
            for custom in root.iterfind("{*}numFmts/{*}numFmt"):
                codes[int(custom.attrib["numFmtId"])] = custom.attrib["formatCode"]
            for position, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
                code = codes.get(int(style.get("numFmtId", 0)), "")
                if matters(code):
                    formats[str(position)] = code
        return formats


def _with_addresses(xml: str) -> str:
    """Give each row and cell its address. One that has none follows the one before it."""
    row = column = 0

    def addressed(tag: re.Match[str]) -> str:
        nonlocal row, column
        address = _attributes(tag[0]).get("r")
        if tag[1] == "row":
            row, column = int(address or row + 1), 0
            return tag[0] if address else f'<row r="{row}"{tag[2]}'
        column = coordinate_to_tuple(address)[1] if address else column + 1
        return tag[0] if address else f'<c r="{get_column_letter(column)}{row}"{tag[2]}'

    return re.sub(r"<(c|row)(?=[\s/>])([^>]*)", addressed, xml)


def _extent(xml: str) -> tuple[int, int]:
    """At least as many rows and columns as the values reach. The sheet's own record may lie."""
    height = max(map(int, re.findall(r""" r=["'](\d+)""", xml)), default=0)
    letters = set(re.findall(r""" r=["']([A-Z]{1,3})\d""", xml))
    width = max(map(column_index_from_string, letters), default=0)
    if height * width > grids.MAX_CELLS:  # many of these cells may have a colour and no value
        filled = _FILLED.findall(xml)
        height = max((int(row) for _, row in filled), default=0)
        width = max((column_index_from_string(column) for column, _ in filled), default=0)
    return height, width


def _elements_with(xml: str, pattern: str) -> Iterator[str]:
    """The opening tags in which the pattern occurs."""
    for found in re.finditer(pattern, xml):
        start = xml.rfind("<", 0, found.start())
        if xml.find(">", start) > found.start():  # and so not in a cell's text
            yield xml[start : xml.find(">", start)]


def _cells_with(xml: str, pattern: str) -> Iterator[tuple[Cell, str]]:
    """The place and the XML of each cell that has the pattern in one of its tags."""
    for found in re.finditer(pattern, xml):
        start = xml.rfind("<", 0, found.start())
        if not xml.startswith("<c ", start):
            continue
        tag_end = xml.find(">", start)
        if xml[tag_end - 1] == "/":
            continue
        element = xml[start : xml.find("</c>", tag_end)]
        if reference := _attributes(element).get("r"):
            row, column = coordinate_to_tuple(reference)
            yield (row - 1, column - 1), element


def _attributes(element: str) -> dict[str, str]:
    return dict(_ATTRIBUTE.findall(element.partition(">")[0]))


def _first(pattern: re.Pattern[str], element: str) -> str:
    found = pattern.search(element)
    return html.unescape(found[1] or "") if found else ""
