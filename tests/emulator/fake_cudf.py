"""A stand-in for the part of cudf that the package uses, with its traps.

It follows the oldest supported version or the newest, as the device's `cudf` says.
"""

import numpy as np
import pandas as pd

from emulator import device
from emulator.arrays import ndarray, unwrap, wrap


def _is_oldest():
    return device.current.cudf == device.CUDF_VERSIONS[0]


def _cross(data):
    """Count it as copied to or from the device."""
    device.current.bytes_crossed += int(np.sum(data.memory_usage(index=False)))
    return data


def _join(n_rows, n_labels):
    """Two gather maps, the codes and their sort back into order; and a hash table that is half full."""
    device.current.borrow(40 * n_rows + 32 * n_labels)


def _series(data):
    if isinstance(data, _Column):
        return data._host.copy()
    if isinstance(data, ndarray):
        if data.ndim != 1:
            raise ValueError("Data must be 1-dimensional")
        return pd.Series(data._host.copy())
    series = pd.Series(data).reset_index(drop=True)
    if series.dtype == object and pd.api.types.infer_dtype(series) not in ("string", "empty"):
        raise TypeError("cudf has no columns of mixed types or of Python objects")
    return _cross(series)


def made(kind, host):
    """The result of work on the device, for which nothing was copied."""
    result = object.__new__(kind)
    result._host = host if kind is DataFrame else pd.Series(host).reset_index(drop=True)
    result.attrs = {}
    return result


class _Column:
    @property
    def dtype(self):
        """Text is of type object before 26.04. Numbers that may be null have plain types."""
        dtype = self._host.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return dtype
        if dtype.kind == "O":
            return np.dtype(object) if _is_oldest() else pd.StringDtype()
        return getattr(dtype, "numpy_dtype", dtype)

    def __len__(self):
        return len(self._host)

    def __iter__(self):
        raise TypeError(f"{type(self).__name__} object is not iterable")

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a host NumPy array via __array__ is not allowed")


@device.record_methods("cudf.Index")
class Index(_Column):
    def __init__(self, data):
        self._host = _series(data)

    def __getitem__(self, position):
        device.current.host_copies.append(1)
        return self._host.iloc[int(position)]

    def take(self, indices):
        if not isinstance(indices, ndarray):
            raise TypeError("expected a device array")
        if indices.size and indices._host.min() < 0:
            raise IndexError("a negative place would count from the end")
        return made(Index, self._host.take(indices._host))

    def get_indexer(self, target):
        """It compares numbers of different types as floats, and text with no number."""
        labels, wanted = pd.Index(self._host), _series(target)
        if not labels.is_unique:
            raise ValueError("Cannot get index for a non-unique Index.")
        if labels.dtype.kind != wanted.dtype.kind:
            raise TypeError("cudf would match labels of two types by rules of its own")
        _join(len(wanted), len(labels))
        return wrap(labels.get_indexer(wanted).astype(np.int32))

    def to_pandas(self):
        device.current.host_copies.append(len(self))
        return pd.Index(_cross(self._host))


@device.record_methods("cudf.Series")
class Series(_Column):
    def __init__(self, data, nan_as_null=True):
        self._host = _series(data)

    def to_pandas(self):
        device.current.host_copies.append(len(self))
        return _cross(self._host).copy()

    def isna(self):
        return made(Series, self._host.isna())

    def any(self):
        device.current.host_copies.append(1)
        return bool(self._host.any())

    def max(self):
        device.current.host_copies.append(1)
        return self._host.max()

    def astype(self, dtype):
        return made(Series, self._host.astype(dtype))

    def factorize(self, sort=False):
        """Before 26.04, the codes have the narrowest signed type that holds their count."""
        codes, labels = self._host.factorize(sort=sort)
        _join(len(codes), len(labels))
        kind = np.min_scalar_type(-len(labels) - 1) if _is_oldest() else np.int64
        return wrap(codes.astype(kind)), made(Index, labels)

    def to_cupy(self, na_value=None):
        """A view of the caller's data, so writing to it is refused. Nulls become NaN unasked."""
        if self.dtype.kind not in "biuf":
            raise TypeError("String arrays are not supported by cupy")
        values = (
            self._host.to_numpy(float, na_value=np.nan)
            if self._host.hasnans
            else self._host.to_numpy()
        )
        view = values.view()
        view.flags.writeable = False
        return wrap(view)


@device.record_methods("cudf.DataFrame")
class DataFrame:
    columns = property(lambda self: self._host.columns)

    def __init__(self, data):
        self._host = (
            _cross(data).copy()
            if isinstance(data, pd.DataFrame)
            else pd.DataFrame({k: _series(v) for k, v in data.items()})
        )
        self.attrs = {}

    __iter__ = None

    def __len__(self):
        return len(self._host)

    def __getitem__(self, name):
        return made(Series, self._host[name])

    def copy(self, deep=True):
        return made(DataFrame, self._host.copy())

    def astype(self, dtype):
        return made(DataFrame, self._host.astype(dtype))

    def drop(self, columns):
        return made(DataFrame, self._host.drop(columns=columns))

    def assign(self, **kwargs):
        """A device array goes in by position."""
        columns = {name: unwrap(array) for name, array in kwargs.items()}
        return made(DataFrame, self._host.assign(**columns))

    def head(self, n):
        return made(DataFrame, self._host.head(n))

    def nlargest(self, n, columns):
        return made(DataFrame, self._host.nlargest(n, columns))

    def to_parquet(self, path):
        _cross(self._host).to_parquet(path)

    def take(self, indices):
        device.current.bytes_crossed += indices.nbytes
        return made(DataFrame, self._host.take(indices))

    def reset_index(self):
        return made(DataFrame, self._host.reset_index())

    def rename(self, columns):
        return made(DataFrame, self._host.rename(columns=columns))

    def to_pandas(self):
        device.current.host_copies.append(self._host.size)
        frame = _cross(self._host).copy()
        frame.attrs = dict(self.attrs)
        return frame


@device.recorded("cudf.concat")
def concat(objs, ignore_index=False):
    kinds = {column.dtype.kind for column in objs}
    if "O" in kinds and len(kinds) > 1:
        raise TypeError(
            "cudf does not support mixed types, please type-cast both series to same dtypes"
        )
    if sum(map(len, objs)) > device.current.most_int32:
        raise MemoryError("Result of concat cannot have size > INT32_MAX")
    joined = made(Series, pd.concat([column._host for column in objs], ignore_index=ignore_index))
    device.current.allocate(joined._host)
    return joined


@device.recorded("cudf.read_parquet")
def read_parquet(filepath_or_buffer):
    return DataFrame(pd.read_parquet(filepath_or_buffer))
