"""What Gephi makes of a file: which columns are looks, and which edges it would merge."""

import numpy as np
import pandas as pd

from gpubridge.io import looks

_HEX = "#[0-9a-fA-F]{6}"
_CHANNELS = ["r", "g", "b"]


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    """NaN where there is no finite one."""
    column = table[name] if name in table else pd.Series(np.nan, table.index)
    numbers = pd.to_numeric(column.astype(object), "coerce").astype(float)
    return numbers.where(np.isfinite(numbers))


def _text(table: pd.DataFrame, name: str, pattern: str) -> pd.Series:
    column = table[name] if name in table else pd.Series(None, table.index, object)
    return column.astype(object).where(column.notna() & column.astype(str).str.fullmatch(pattern))


def looks_in_graphml(table: pd.DataFrame) -> list[str]:
    """The columns that hold looks under the names of Gephi's GraphML, which always writes its three channels."""
    found = []
    if "color" in table and _text(table, "color", _HEX).count() == table["color"].count():
        found.append("color")
    if set(_CHANNELS) <= set(table.columns) and all(
        _numbers(table, name).isin(range(256)).sum() == table[name].count() for name in _CHANNELS
    ):
        found += [*_CHANNELS, *table.columns.intersection(["size", "z"])]
    return found


def looks_of(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's looks, from either format's columns, and missing where they are not valid."""
    plain = table[looks_in_graphml(table)]

    def either(look: str, other: pd.Series) -> pd.Series:
        return _numbers(table, look).fillna(other)

    found = {
        "x": either(looks.X, _numbers(table, "x")),
        "y": either(looks.Y, _numbers(table, "y")),
        "z": either(looks.Z, _numbers(plain, "z")),
        "size": either(looks.SIZE, _numbers(plain, "size")).where(lambda size: size >= 0),
        "thickness": _numbers(table, looks.THICKNESS).where(lambda size: size >= 0),
        "a": _numbers(table, looks.OPACITY).where(lambda opacity: opacity.between(0, 1)),
        "shape": _text(
            table, looks.SHAPE, "disc|square|triangle|diamond|image|solid|dotted|dashed|double"
        ),
        "uri": _text(table, looks.URI, ".+"),
    }
    colours, others = _text(table, looks.COLOUR, _HEX), _text(plain, "color", _HEX)
    colours = colours.where(colours.notna(), others).dropna()
    for name, at in zip(_CHANNELS, (1, 3, 5), strict=True):
        channel = pd.Series([int(each[at : at + 2], 16) for each in colours], colours.index, float)
        found[name] = channel.reindex(table.index).fillna(_numbers(plain, name))
    return pd.DataFrame(found)


def parallel_sets(src: np.ndarray, dst: np.ndarray, directed: bool) -> np.ndarray:
    """By edge, a number that it shares with just those that have the same ends."""
    one, other = (src, dst) if directed else (np.minimum(src, dst), np.maximum(src, dst))
    return one.astype(np.int64) << 32 | other
