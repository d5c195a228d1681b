"""Tab-separated text."""

from typing import BinaryIO

import pandas as pd

from gpubridge.io.writers import csv


def write(scores: pd.DataFrame, file: BinaryIO) -> None:
    csv.write(scores, file, delimiter="\t")
