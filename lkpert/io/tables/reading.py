"""The pipeline: text or a workbook, cells, a heading, a table, the first shape that fits, an instance."""

import warnings

from lkpert.errors import InputError, quoted
from lkpert.instance import Instance
from lkpert.io.options import Options
from lkpert.io.tables.cells import Cells
from lkpert.io.tables.cities import read_cities
from lkpert.io.tables.delimited import TextCells
from lkpert.io.tables.edges import read_edges
from lkpert.io.tables.heading import Heading
from lkpert.io.tables.matrix import declared_corner, find_corner, read_matrix
from lkpert.io.tables.table import Table
from lkpert.io.tables.triangle import read_triangle
from lkpert.io.text import Text


def read_text(text: Text, name: str, options: Options) -> tuple[Instance, Table | None]:
    options.allow(
        f"the text file {text.source}", "columns", "header", "decimal", "comment", "encoding", "directed"
    )
    return read_cells(TextCells(text, options.comment), name, options)


def read_workbook(data: bytes, source: str, name: str, options: Options) -> tuple[Instance, Table | None]:
    from lkpert.io.tables.workbook import sheet_cells  # openpyxl is slow to import

    options.allow(f"the workbook {source}", "columns", "header", "decimal", "comment", "sheet", "directed")
    return read_cells(sheet_cells(data, source, options.sheet, options.comment), name, options)


def read_cells(cells: Cells, name: str, options: Options) -> tuple[Instance, Table | None]:
    """The instance, and the table too if each of its rows is a city."""
    instance, table = _first_shape(cells, name, options)
    labels = map(str, instance.labels or ())
    if cells.guessed and (example := next((text for text in labels if not text.isascii()), None)):
        cure = f"if {quoted(example)} is garbled, pass encoding="
        warnings.warn(
            f"{cells.source} does not say its encoding and was read as {cells.guessed}; {cure}", stacklevel=2
        )
    return instance, table


def _first_shape(cells: Cells, name: str, options: Options) -> tuple[Instance, Table | None]:
    """Structure comes first: only a table that is not shaped like distances is read by its names."""
    unsaid = not options.coordinates and not options.columns and options.directed is None
    if unsaid and (instance := read_triangle(cells, name, options)):
        return instance, None
    table = Table(cells, Heading(cells, options.header))
    if unsaid and (corner := find_corner(table, options)):
        return read_matrix(table, corner, name, options), None
    if instance := read_edges(table, name, options):
        return instance, None
    if options.directed is not None:
        raise InputError(f"directed= does not apply to {cells.source}, which is no list of edges")
    if options.metric == "matrix":
        return read_matrix(table, declared_corner(table), name, options), None
    return read_cities(table, name, options), table
