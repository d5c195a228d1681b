"""A stand-in for the part of cudf that the package uses, with its traps."""

import numpy as np
import pandas as pd

from emulator import device
from emulator.arrays import ndarray, unwrap, wrap


def _series(data):
    if isinstance(data, _Column):
        return data._host.copy()
    if isinstance(data, ndarray):
        if data.ndim != 1:
            raise ValueError("Data must be 1-dimensional")
        data = data._host
    series = pd.Series(data).reset_index(drop=True)
    if series.dtype == object and pd.api.types.infer_dtype(series) not in ("string", "empty"):
        raise TypeError("cudf has no columns of mixed types or of Python objects")
    return series


class _Column:
    dtype = property(lambda self: self._host.dtype)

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
        return self._host.iloc[position]

    def take(self, indices):
        if not isinstance(indices, ndarray):
            raise TypeError("expected a device array")
        return Index(self._host.take(indices._host))

    def to_pandas(self):
        device.current.host_copies.append(len(self))
        return pd.Index(self._host)


@device.record_methods("cudf.Series")
class Series(_Column):
    def __init__(self, data, nan_as_null=True):
        self._host = _series(data)

    def to_pandas(self):
        device.current.host_copies.append(len(self))
        return self._host.copy()

    def isna(self):
        return Series(self._host.isna())

    def any(self):
        device.current.host_copies.append(1)
        return bool(self._host.any())

    def max(self):
        device.current.host_copies.append(1)
        return self._host.max()

    def astype(self, dtype):
        return Series(self._host.astype(dtype))

    def factorize(self, sort=False):
        codes, labels = self._host.factorize(sort=sort)
        return wrap(codes.astype(np.int64)), Index(labels)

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
            data.copy()
            if isinstance(data, pd.DataFrame)
            else pd.DataFrame({k: _series(v) for k, v in data.items()})
        )
        self.attrs = {}

    __iter__ = None

    def __len__(self):
        return len(self._host)

    def __getitem__(self, name):
        return Series(self._host[name])

    def copy(self, deep=True):
        return DataFrame(self._host)

    def drop(self, columns):
        return DataFrame(self._host.drop(columns=columns))

    def assign(self, **kwargs):
        """A device array goes in by position."""
        return DataFrame(
            self._host.assign(**{name: unwrap(array) for name, array in kwargs.items()})
        )

    def head(self, n):
        return DataFrame(self._host.head(n))

    def take(self, indices):
        return DataFrame(self._host.take(indices))

    def reset_index(self):
        return DataFrame(self._host.reset_index())

    def rename(self, columns):
        return DataFrame(self._host.rename(columns=columns))

    def to_pandas(self):
        device.current.host_copies.append(self._host.size)
        frame = self._host.copy()
        frame.attrs = dict(self.attrs)
        return frame


@device.recorded("cudf.concat")
def concat(objs, ignore_index=False):
    kinds = {column.dtype.kind for column in objs}
    if "O" in kinds and len(kinds) > 1:
        raise TypeError(
            "cudf does not support mixed types, please type-cast both series to same dtypes"
        )
    return Series(pd.concat([column._host for column in objs], ignore_index=ignore_index))
