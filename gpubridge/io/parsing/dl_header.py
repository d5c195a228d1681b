"""What a UCINET DL file says above its data."""

import re
from dataclasses import dataclass, field

from gpubridge.errors import InputError, shown
from gpubridge.io.source import Source, whole

WORD = re.compile(r'"([^"\n]*)"|\'([^\'\n]*)\'(?![^\s,])|([^\s,]+)')
_DATA = re.compile(r"(?i)\bdata\s*:|^[ \t]*data[ \t]*$", re.MULTILINE)
_PHRASE = re.compile(
    r"""(?ix) "[^"\n]*" | \b(?:
      (?P<size> n[rcm]? ) (?: \s*=\s* | \s+ ) (?P<count> \d+ )
    | format [\s=]+ (?P<format> \w+ )
    | diagonal [\s=]+ (?P<diagonal> \w+ )
    | (?: (?P<axis> row | col | column | matrix | level ) \s+ )? labels
      (?: [\s=:]+ (?P<embedded> embedded ) \s*:? | \s*: | [ \t]*(?=\n) ) )"""
)
_SHORT_FORMATS = {
    **dict.fromkeys(("fm", "full"), "fullmatrix"),
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "edgelist": "edgelist1",
    "nodelist": "nodelist1",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
}
_FORMATS = {*_SHORT_FORMATS.values(), "nodelist1b"}
_AXES = {"": ("row", "col"), "column": ("col",), "level": ("matrix",)}


@dataclass
class Header:
    data_line: int = 0
    data: str = ""
    sizes: dict[str, int] = field(default_factory=dict)
    format: str = "fullmatrix"
    has_diagonal: bool = True
    labels: dict[str, list[str]] = field(default_factory=dict)  # of "row", "col" and "matrix"
    embedded: set[str] = field(default_factory=set)

    @property
    def shape(self) -> tuple[int, int]:
        n = self.sizes.get("n", 0)
        return self.sizes.get("nr", n), self.sizes.get("nc", n)


def words(text: str) -> list[str]:
    return [double or single or bare for double, single, bare in WORD.findall(text)]


def read_header(source: Source) -> Header:
    data = _DATA.search(source.text)
    if not data:
        raise InputError("there is no DATA: line in it, and a DATAFILE is not followed")
    text = source.text[: data.start()]
    header = Header(text.count("\n") + 1, source.text[data.end() :])
    phrases = [phrase for phrase in _PHRASE.finditer(text) if phrase[0][0] != '"']
    for phrase, end in zip(
        phrases, [*(each.start() for each in phrases[1:]), len(text)], strict=False
    ):
        _apply(header, phrase, text[phrase.end() : end])
    if header.format not in _FORMATS:
        raise InputError(
            f"its format {shown(header.format)} is not read; export it from UCINET as an edge list"
        )
    if not all(header.shape):
        raise InputError("it has no N=, or NR= and NC=, above its data")
    source.check_claim(1, sum(header.shape) if "n" not in header.sizes else header.shape[0])
    for axis, size in zip(("row", "col"), header.shape, strict=True):
        if len(header.labels.get(axis) or range(size)) != size:
            raise InputError(
                f"it has {len(header.labels[axis])} labels for {size} nodes; put those with spaces in quotes"
            )
    return header


def _labels(text: str, count: int) -> list[str]:
    """Names with spaces should be in quotes, but commas or lines may set them apart as well."""
    apart = [name.strip() for name in re.split(r"[,\n]", text) if name.strip()]
    return apart if len(apart) == count < len(words(text)) else words(text)


def _apply(header: Header, phrase: re.Match[str], following: str) -> None:
    if phrase["size"]:
        header.sizes[phrase["size"].lower()] = whole(phrase["count"], 1)
    elif phrase["format"]:
        name = phrase["format"].lower()
        header.format = _SHORT_FORMATS.get(name, name)
    elif phrase["diagonal"]:
        header.has_diagonal = phrase["diagonal"].lower() not in ("absent", "no")
    else:
        named = (phrase["axis"] or "").lower()
        for axis in _AXES.get(named, (named,)):
            if phrase["embedded"]:
                header.embedded.add(axis)
            else:
                header.labels[axis] = _labels(following, header.shape[axis == "col"])
