"""Excel workbooks, through openpyxl (which refuses XML entities once defusedxml is installed)."""

import datetime
import io
import itertools
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from gpubridge.errors import InputError, silenced
from gpubridge.io.source import Source
from gpubridge.io.tables.grid import HEAD_ROWS, Grid, Record, count_titles, gather, names_columns
from gpubridge.io.tables.notation import Notation
from gpubridge.io.unpack import check_expansion

MAX_CELLS = 50_000_000


def read_grid(source: Source) -> Grid:
    try:
        with zipfile.ZipFile(io.BytesIO(source.raw)) as archive:
            check_expansion(len(source.raw), sum(item.file_size for item in archive.infolist()))
        with silenced():  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(source.raw), read_only=True, data_only=True)
            rows = list(_records(_choose_sheet(book.worksheets, source)))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(f"the workbook is cut off or damaged ({error})") from None
    rows = rows[count_titles(rows[:HEAD_ROWS], source) :]
    indents = (next(at for at, cell in enumerate(cells) if cell) for _, cells in rows)
    margin = min(indents, default=0)
    if isinstance(source.wanted.src, int) or str(source.wanted.src).isdigit():
        margin = 0  # positions count from column A
    width = max((len(cells) for _, cells in rows), default=0) - margin
    _check_cells(width * len(rows))
    trimmed = ((line, cells[margin:]) for line, cells in rows)
    grid = gather(trimmed, width, lambda _, cells: cells + [""] * (width - len(cells)))
    grid.line_word = "row"
    grid.notation = Notation(source.given_decimal)
    return grid


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the sheet spans more than {MAX_CELLS:,} cells; save it as CSV")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).replace("_x000D_", "\r").strip()


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # writers often state them wrongly
    seen = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(values) or 16
        _check_cells(seen)
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and cells[0].startswith("# ")):
            yield line, cells


def _choose_sheet(sheets: list[Any], source: Source) -> Any:
    titles, wanted = [sheet.title for sheet in sheets], source.hints.sheet
    if wanted is not None:
        for names in (titles, [str(at) for at in range(len(sheets))]):
            if str(wanted) in names:
                return sheets[names.index(str(wanted))]
        raise InputError(f"there is no sheet {wanted!r}; the sheets are {', '.join(titles)}")
    heads = [[cells for _, cells in itertools.islice(_records(sheet), 30)] for sheet in sheets]
    tables = [
        at for at, head in enumerate(heads) if any(sum(map(bool, cells)) > 1 for cells in head)
    ]
    headed = [at for at in tables if any(names_columns(cells, source) for cells in heads[at])]
    named = [at for at in tables if titles[at].strip().lower() in ("edges", "links", "edge list")]
    if source.of_nodes:
        headed = [at for at in tables if at not in headed]
        named = [at for at in tables if titles[at].strip().lower() in ("nodes", "vertices")]
    for found in (tables or [0], headed, named):
        if len(found) == 1:
            if len(sheets) > 1:
                source.notes.append(f"read the sheet {titles[found[0]]!r}")
            return sheets[found[0]]
    raise InputError(
        f"several sheets could hold the edges ({', '.join(titles)}); choose one with --sheet"
    )
