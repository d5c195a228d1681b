"""Parquet."""

from typing import BinaryIO

import pandas as pd


def write(scores: pd.DataFrame, file: BinaryIO) -> None:
    mixed = {
        name: "string" for name in scores if scores[name].dtype == object
    }  # a column has one type
    scores.astype(mixed).to_parquet(file, index=False)
