"""A sheet of an xlsx workbook."""

import io
import posixpath
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from skfrechet._extras import require
from skfrechet.io.reading.formats.header import HEAD_ROWS, find_header, tidy
from skfrechet.io.reading.formats.table import File, Table, check_unpacked
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.messages import listed, refusal

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def read_excel(file: File, path: Path, options: Options, notes: Notes) -> Table:
    """Read the chosen sheet, or the only one that holds a table."""
    openpyxl = require("openpyxl", "excel", f"Reading {path}")
    try:
        stream = _transitional(path)
        with zipfile.ZipFile(stream) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # on styles, which do not matter
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                sheet = _choose_sheet(path, book.worksheets, options)
                file = file._replace(name=f"{path} [{sheet.title}]")
                outline = outline_of(archive, sheet.title)
                frame = _read_cells(file.name, sheet, outline)
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, ParseError) as error:
        raise ValueError(
            f"{path} is not an xlsx workbook, or is damaged. Unpack it, or save it as xlsx or CSV."
        ) from error
    _fill_merged(frame, outline)
    if not options.channels:
        _refuse_unsaved(file.name, outline.unsaved)
    head = [list(map(cells.text, row)) for row in frame.iloc[:HEAD_ROWS].to_numpy()]
    header = find_header(file.name, head, options, notes)
    idle = _idle_columns(dict(zip(frame.columns, header.names, strict=False)), options)
    _refuse_unsaved(file.name, [cell for cell in outline.unsaved if cell.column not in idle])
    table = Table(frame.iloc[header.start :], (file,), headerless=header.made_up)
    return tidy(table, header.names, notes)


def _transitional(path: Path) -> io.BytesIO:
    """Return a workbook in the usual namespaces. Strict Open XML has the same cells in others."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(str(path), n_bytes=sum(part.file_size for part in archive.infolist()))
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        if not any(_STRICT.search(archive.read(name)) for name in books):
            return io.BytesIO(path.read_bytes())
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as usual:
            for name in archive.namelist():
                usual.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return stream


def _choose_sheet(path: Path, sheets: list[Any], options: Options) -> Any:
    titled = {sheet.title: sheet for sheet in sheets}
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state wrong ones
    if options.sheet is not None:
        if (title := names.lookup(options.sheet, titled)) is not None:
            return titled[title]
        cause = f"has no sheet {options.sheet!r}"
    else:
        tables = [s for s in sheets if s.sheet_state == "visible" and _holds_table(s)]
        if len(tables) == 1 or len(sheets) == 1:
            return (tables or sheets)[0]
        cause = f"has a table on {len(tables)} sheets"
    raise refusal("sheet", f"{path} {cause}.", "Choose among {}: {sheet=NAME}.", listed(titled))


def _holds_table(sheet: Any) -> bool:
    head = sheet.iter_rows(max_row=HEAD_ROWS, values_only=True)
    rows = [[cell for cell in row if cell is not None] for row in head]
    return any(map(numerals.is_number, [c for row in rows[1:] if len(row) > 1 for c in row]))


class Cell(NamedTuple):
    """A place in a sheet, counted from 1."""

    row: int
    column: int

    @classmethod
    def named(cls, name: str) -> Self:
        """Return the cell with a name such as ``AB12``."""
        letters, column = name.rstrip("0123456789"), 0
        for letter in letters.upper():
            column = 26 * column + ord(letter) - ord("A") + 1
        return cls(int(name[len(letters) :]), column)

    def __str__(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, place = divmod(rest - 1, 26)
            letters = chr(ord("A") + place) + letters
        return f"{letters}{self.row}"


@dataclass
class Outline:
    """The rows and columns that hold something, the merged ranges, and the unsaved formulas."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    unsaved: list[Cell] = field(default_factory=list)


def _read_cells(name: str, sheet: Any, outline: Outline) -> pd.DataFrame:
    """Return the rows and columns that hold something, under their numbers in the sheet."""
    columns, last = sorted(outline.columns), max(outline.rows, default=0)
    wanted = outline.rows | set(range(1, min(last, HEAD_ROWS) + 1))  # empty rows set titles apart
    check_unpacked(name, n_cells=len(wanted) * len(columns))
    rows = sheet.iter_rows(1, last, 1, columns[-1], values_only=True) if columns else []
    kept = {
        number: [_unless_blank(row[column - 1]) for column in columns]
        for number, row in enumerate(rows, 1)
        if number in wanted
    }
    return pd.DataFrame(list(kept.values()), index=list(kept), columns=columns, dtype=object)


def _unless_blank(cell: Any) -> Any:
    return None if isinstance(cell, str) and not cell.strip() else cell


def _fill_merged(frame: pd.DataFrame, outline: Outline) -> None:
    """Give a merged cell to each of its rows. Spread sideways, a title would pass for a header.

    A row with nothing of its own stays empty, as does the lower half of a header two rows high.
    """
    used = frame.notna().to_numpy().any(axis=1)
    for first, last in outline.merged:
        if last.row > first.row and first.row in frame.index and first.column in frame.columns:
            rows = np.arange(*frame.index.searchsorted([first.row, last.row + 1]))
            frame.iloc[rows[used[rows]], frame.columns.get_loc(first.column)] = frame.at[first]


def _idle_columns(header: dict[int, str], options: Options) -> set[int]:
    """Return the columns that are surely not read, since the user has named the series."""
    series = list(options.channels.values())
    if not all(names.lookup(name, header.values()) for name in series):
        return set()
    named = [*series, *options.labels, options.time, options.weights, options.population_column]
    needed = {names.key(name or "") for name in named}
    return {
        column
        for column, name in header.items()
        if names.key(name) not in needed and not names.is_label(name) and column != min(header)
    }


def _refuse_unsaved(name: str, formulas: list[Cell]) -> None:
    if formulas:
        others = f" (and so do {len(formulas) - 1:,} more)" if formulas[1:] else ""
        raise ValueError(
            f"{name}: the cell {formulas[0]} holds a formula with no saved value{others}. Open the "
            "file in a spreadsheet program and save it, so that the values are computed."
        )


def outline_of(archive: zipfile.ZipFile, title: str) -> Outline:
    """Go once through the XML of a sheet."""
    book, part = _find_sheet(archive, title)
    outline, row = Outline(), 0
    formulas: dict[Cell, str | None] = {}
    with archive.open(part) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.endswith("}row"):
                row = int(element.get("r", row + 1))
                formulas |= _note_row(outline, row, element)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                corners = element.attrib["ref"].split(":")
                outline.merged.append((Cell.named(corners[0]), Cell.named(corners[-1])))
    # XlsxWriter saves 0 for every formula, and asks for all to be computed on opening.
    asked = book.find("{*}calcPr[@fullCalcOnLoad]") is not None
    stand_ins = asked and set(formulas.values()) == {"0"}
    outline.unsaved = [cell for cell, saved in formulas.items() if saved is None or stand_ins]
    return outline


def _note_row(outline: Outline, row: int, element: ElementTree.Element) -> dict[Cell, str | None]:
    """Add the filled cells of a row to the outline, and return its formulas' saved values."""
    formulas, place = {}, Cell(row, 0)
    space = element.tag.removesuffix("row")
    for cell in element:
        place = Cell.named(name) if (name := cell.get("r")) else Cell(row, place.column + 1)
        if len(cell):  # a cell with only a style has nothing inside
            outline.rows.add(row)
            outline.columns.add(place.column)
        if cell.find(f"{space}f") is not None:
            saved = cell.findtext(f"{space}v")
            formulas[place] = saved if saved or cell.get("t") == "str" else None  # text may be ""
    return formulas


def _find_sheet(archive: zipfile.ZipFile, title: str) -> tuple[ElementTree.Element, str]:
    """Return the workbook's own XML, and the name of the part that holds a sheet."""

    def links(part: str) -> Iterator[tuple[dict[str, str], str]]:
        folder, name = posixpath.split(part)
        for link in ElementTree.fromstring(
            archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        ):
            target = posixpath.join("/", folder, link.attrib["Target"])
            yield link.attrib, posixpath.normpath(target).lstrip("/")

    by_type = {posixpath.basename(link["Type"]): target for link, target in links("")}
    book = ElementTree.fromstring(archive.read(main := by_type["officeDocument"]))
    sheet = {sheet.get("name"): sheet for sheet in book.iterfind("{*}sheets/{*}sheet")}[title]
    ids = {name.rpartition("}")[2]: value for name, value in sheet.attrib.items()}
    return book, {link["Id"]: target for link, target in links(main)}[ids["id"]]
