"""A JSON list, with a record on each line."""

import io
import json
from typing import BinaryIO

import pandas as pd


def write(scores: pd.DataFrame, file: BinaryIO) -> None:
    text = io.TextIOWrapper(file, "utf-8")
    with_nulls = scores.astype(object).where(scores.notna(), None)
    text.write("[")
    for at, row in enumerate(with_nulls.itertuples(index=False)):
        record = dict(zip(scores.columns, row, strict=True))
        text.write(",\n" if at else "\n")
        text.write(json.dumps(record, ensure_ascii=False, default=str))
    text.write("\n]\n")
    text.detach()
