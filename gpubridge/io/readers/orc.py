"""ORC tables."""

import pandas as pd
import pyarrow as pa

from gpubridge.graph.edge_list import EdgeList, check_size
from gpubridge.graph.frames import from_pandas
from gpubridge.io.parsing import columnar
from gpubridge.io.source import Source
from gpubridge.io.unpack import check_expansion

HAS_COLUMNS = COMES_IN_PARTS = True


def matches(source: Source) -> bool:
    return source.raw.startswith(b"ORC") and b"\0" in source.raw  # ORC1 is also a gene


def _table(data: bytes) -> pa.Table:
    import pyarrow.orc

    file = pyarrow.orc.ORCFile(pa.BufferReader(data))
    check_size(0, file.nrows)
    check_expansion(len(data), 8 * file.nrows)
    stripes, size = [], 0
    for at in range(file.nstripes):
        stripes.append(file.read_stripe(at))
        size += stripes[-1].nbytes
        check_expansion(len(data), size)
    return pa.Table.from_batches(stripes, file.schema)


def read_frame(source: Source) -> pd.DataFrame:
    return columnar.as_frame(source, "ORC", _table)


def read(source: Source) -> EdgeList:
    return from_pandas(read_frame(source), source.wanted)
