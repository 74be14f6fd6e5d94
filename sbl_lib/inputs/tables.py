"""Read arrays and tables from any library as numbers, or say why they are not."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_array

from ..core import Array
from ..exceptions import InputWarning, warn

#: Squares of values outside this range cannot be summed in double precision.
SMALLEST, LARGEST = 1e-100, 1e100
#: A sparse matrix is made dense, which at this many cells takes 2 GB.
SPARSE_LIMIT = 250_000_000
COMPLEX = "Complex data not supported by this estimator: use MultiTaskSBL."
_TIMES = ("date", "time", "period")


def _to_pandas(column: Any) -> pd.Series:
    """Convert a Narwhals series. Its own method needs pyarrow, even for polars."""
    kind = column.dtype
    if kind.is_nested() or kind in (nw.Int128, nw.UInt128):
        raise ValueError(
            f"Column {column.name!r} has the type {kind}, which cannot be read. Give "
            "each cell one value: text, or a number of at most 64 bits."
        )
    if kind == nw.Enum:
        return pd.Series(pd.Categorical(column.to_list(), kind.categories, True))
    if kind != nw.Categorical:
        return pd.Series(column.to_numpy())
    if not column.implementation.is_pyarrow():  # a polars Categorical has no order
        return pd.Series(column.to_list(), dtype="category")
    array = column.to_native().combine_chunks()
    values = array.dictionary_decode().to_pandas()
    levels = array.dictionary.drop_null().to_pandas()
    return pd.Series(pd.Categorical(values, levels, array.type.ordered))


def _without_index(table: Any) -> Any:
    """Drop the columns in which pyarrow has stored the index of a pandas table."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return table.select([name for name in table.column_names if name not in stored])


def plain(values: Any) -> Any:
    """Return sparse or masked data as dense, and any library's table as pandas."""
    if sparse.issparse(values):
        if np.prod(values.shape, dtype=float) > SPARSE_LIMIT:
            raise ValueError(
                f"X is a sparse matrix of shape {values.shape}. It is made dense, so "
                f"it may have at most {SPARSE_LIMIT:,} cells. Use fewer rows or "
                "columns."
            )
        return values.toarray()
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = np.ma.array(values)
    if np.ma.isMaskedArray(values):
        kind = values.dtype.kind
        wider = float if kind in "biuf" else complex if kind == "c" else object
        return np.ma.filled(values.astype(wider), np.nan)
    if isinstance(values, np.ndarray | pd.DataFrame | pd.Series | list | tuple):
        return values
    if hasattr(values, "column_names"):  # pyarrow, whose names may repeat
        _check_unique(pd.Index(values.column_names))
        values = _without_index(nw.from_arrow(values, backend="pyarrow").to_native())
    other = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(other, nw.LazyFrame):
        raise ValueError("A lazy table holds no data yet. Collect it first.")
    if isinstance(other, nw.Series):
        return _to_pandas(other)
    if not isinstance(other, nw.DataFrame):
        return values
    if all(kind.is_float() for kind in other.schema.values()):
        return pd.DataFrame(other.to_numpy(), columns=other.columns, copy=False)
    return pd.DataFrame({name: _to_pandas(other[name]) for name in other.columns})


def _check_unique(labels: pd.Index) -> None:
    if labels.has_duplicates:
        name = labels[labels.duplicated()].tolist()[0]
        raise ValueError(
            f"X has more than one column named {name!r}. Rename or drop the copies."
        )


def as_table(X: Any) -> Any:
    """Return X as a matrix of floats, or as a DataFrame if it has names or text."""
    # scikit-learn's conversion would be a tenth of a small fit, and a no-op here.
    if type(X) is np.ndarray and X.dtype == float and X.ndim == 2 and X.size:
        return X
    X = plain(X)
    if isinstance(X, pd.DataFrame) and X.size:
        labels = X.columns
        if labels.nlevels == 1:  # categories and NumPy's strings become plain labels
            names = [str(n) if isinstance(n, str) else n for n in labels.tolist()]
            labels = pd.Index(names, name=labels.name, tupleize_cols=False)
        _check_unique(labels)
        X = X.set_axis(labels, axis=1)
        for j, kind in enumerate(X.dtypes):
            if isinstance(kind, pd.ArrowDtype) and str(kind).startswith("dictionary"):
                own = plain(X.iloc[:, j].array.__arrow_array__())
                X.isetitem(j, own.array)
        return X
    values = np.asarray(X)
    if values.ndim == 2 and values.size and values.dtype.kind not in "biufc":
        return pd.DataFrame(np.array(X, object) if isinstance(X, list) else values)
    if values.dtype.kind == "c":
        raise ValueError(f"X is complex. {COMPLEX}")
    return check_array(values, dtype=float, ensure_all_finite=False)


def real_and_imaginary(X: Any) -> tuple[Any, Array | None]:
    """Return `as_table` of the real part, and the imaginary part if there is one."""
    X = plain(X)
    if not isinstance(X, pd.DataFrame):
        array = np.asarray(X)
        if array.dtype.kind == "c":
            return as_table(array.real), as_table(array.imag)
        return as_table(X), None
    places = np.flatnonzero([kind.kind == "c" for kind in X.dtypes])
    if not len(places):
        return as_table(X), None
    X, values, imaginary = X.copy(), X.iloc[:, places].to_numpy(), np.zeros(X.shape)
    X.isetitem(places.tolist(), values.real)
    imaginary[:, places] = values.imag
    return as_table(X), imaginary


def as_column(values: Any, name: str, n: int) -> pd.Series:
    """Return one value per row, of any type."""
    if values is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")
    values = plain(values)
    if not isinstance(values, pd.Series | pd.Categorical):
        given, array = values, np.asarray(values)
        if array.dtype.kind == "c":
            raise ValueError(f"{name} is complex. {COMPLEX}")
        if array.dtype.names or not array.ndim or array.shape[1:] not in [(), (1,)]:
            fields = " with fields" if array.dtype.names else ""
            advice = " For several responses, use MultiTaskSBL; for survival, CoxSBL."
            raise ValueError(
                f"{name} must be one column: {name} should be a 1d array, got the "
                f"shape {array.shape}{fields}.{advice if name == 'y' else ''}"
            )
        values = array.ravel()
        if array.ndim == 2:
            message = f"A column-vector {name} was passed when a 1d array was expected."
            warn(DataConversionWarning(message))
        if isinstance(given, pd.DataFrame):
            values = given.iloc[:, 0]
    if len(values) != n:
        raise ValueError(
            f"X and {name} have inconsistent lengths: {n} rows and {len(values)} "
            "values. X needs one row per sample; transpose a table that has genes "
            "in rows."
        )
    return pd.Series(values, copy=False)


def holds_times(column: pd.Series) -> bool:
    """Say whether a column holds dates, times or durations, in any representation."""
    values = column.cat.categories if column.dtype == "category" else column
    return values.dtype.kind in "mM" or infer_dtype(values).startswith(_TIMES)


def is_number(value: Any) -> bool:
    """Say whether a value is a number, or text that is one."""
    try:
        float(value)
    except ValueError:
        return False
    return "_" not in str(value)  # Python reads 2_3 as 23


def as_numbers(column: pd.Series, subject: str, remedy: str) -> Array:
    """Convert a column to floats, with NaN for missing values.

    Messages begin with `subject`, and offer `remedy` for text and categories.
    """
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if column.dtype.kind == "c":
        raise ValueError(f"{subject} is complex. {COMPLEX}")
    if holds_times(column):
        raise ValueError(
            f"{subject} is not numeric: it holds dates or durations. Convert it, for "
            "example to a number of days."
        )
    values = column.astype(object).where(column.notna(), np.nan)
    try:
        stray = [value for value in values if not is_number(value)]
    except TypeError as error:
        raise TypeError(f"{subject} is not numeric: {error}") from None
    if stray:
        raise ValueError(f"{subject} is not numeric: it holds {stray[0]!r}. {remedy}")
    return values.to_numpy(dtype=float)


def check_values(values: Array, subject: str) -> None:
    """Refuse a column with a value that is missing, infinite or too large."""
    fine = np.abs(values) < LARGEST
    if fine.all():
        return
    row = int(fine.argmin())
    where = f"at row position {row}"
    if np.isnan(values[row]):
        fault = f"a missing value (NaN, or masked) {where}. Impute it or drop it"
    elif np.isinf(values[row]):
        fault = f"an infinity {where}"
    else:
        fault = f"the value {values[row]:g} {where}. Rescale it"
    raise ValueError(f"{subject} has {fault}.")


def check_scale(values: Array, subject: str) -> None:
    """Refuse a column whose squares would vanish."""
    if 0 < np.abs(values).max() < SMALLEST:
        raise ValueError(f"{subject} is below {SMALLEST:g} throughout. Rescale it.")


def checked_vector(values: Any, n: int, name: str = "y") -> Array:
    """Return a response or weights as n finite floats."""
    ready = type(values) is np.ndarray and values.dtype == float
    if not (ready and values.shape == (n,)):
        remedy = f"{name} must be one column of numbers."
        values = as_numbers(as_column(values, name, n), name, remedy)
    check_values(values, name)
    check_scale(values, name)
    return values


def check_alignment(X: Any, other: Any, name: str) -> None:
    """Warn if pandas objects of one length seem to describe different rows."""
    if not all(isinstance(own, pd.Series | pd.DataFrame) for own in (X, other)):
        return
    ours, theirs = X.index.to_flat_index(), other.index.to_flat_index()
    if ours.equals(theirs):
        return
    if set(ours) != set(theirs):
        # An index that was reset, or whose labels are of another kind, says nothing.
        reset = any(index.equals(pd.RangeIndex(len(X))) for index in (ours, theirs))
        counts = [index.dtype.kind in "iu" for index in (ours, theirs)]
        if reset or counts[0] != counts[1]:
            return
    pairs = enumerate(zip(ours.tolist(), theirs.tolist(), strict=True))
    example = next(((k, a, b) for k, (a, b) in pairs if a != b), None)
    if example:
        message = (
            f"The indexes of X and {name} differ, and rows are matched by position: "
            "row {} is labelled {!r} in one and {!r} in the other. ".format(*example)
            + f'To match by label, first call X.align({name}, join="inner", axis=0).'
        )
        warn(InputWarning(message))
