"""Parquet edge tables."""

import pandas as pd
import pyarrow as pa

from gpubridge.errors import InputError
from gpubridge.graph.edge_list import EdgeList, check_size
from gpubridge.graph.frames import from_pandas
from gpubridge.io.source import Source
from gpubridge.io.unpack import check_expansion

HAS_COLUMNS = True


def read_frame(source: Source) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.raw))
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        check_size(0, rows)
        check_expansion(
            len(source.raw), max(sum(group.total_byte_size for group in groups), 8 * rows)
        )
        return file.read().to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"the Parquet data is cut off or damaged ({error})") from None


def matches(source: Source) -> bool:
    return source.raw.startswith(b"PAR1") and b"\0" in source.raw  # PAR1 is also a gene


def read(source: Source) -> EdgeList:
    return from_pandas(read_frame(source), source.wanted)
