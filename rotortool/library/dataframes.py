"""The tables of other libraries as Arrow tables, and results as the kind that was given.

pandas and polars are never imported here: a frame of theirs shows that they are loaded.
"""

import sys
from typing import Any

import pyarrow as pa

from rotortool.errors import RotortoolError


def _is_frame_of(library: str, table: object) -> bool:
    return isinstance(table, getattr(sys.modules.get(library), "DataFrame", ()))


def is_frame(table: object) -> bool:
    """Whether it is of a kind that results come back as."""
    return _is_frame_of("pandas", table) or _is_frame_of("polars", table)


def to_arrow(table: Any, name: str, *, labelled: bool = False) -> pa.Table:
    """A pandas index becomes the first columns: if it only numbers the rows, only if `labelled`."""
    if isinstance(table, pa.Table):
        return table
    if not hasattr(table, "__arrow_c_stream__") and not is_frame(table):
        advice = "; collect() it first" if hasattr(table, "collect") else ""
        raise RotortoolError(
            f"{name} must be a pandas or polars frame, a pyarrow table, or another table with "
            f"__arrow_c_stream__, not {type(table).__name__}{advice}"
        )
    try:
        if _is_frame_of("pandas", table):
            return _from_pandas(table, labelled or not _numbers_the_rows(table.index))
        if _is_frame_of("polars", table):
            return table.to_arrow()
        return pa.RecordBatchReader.from_stream(table).read_all()
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        reason = "; ".join(map(str, error.args))
        raise RotortoolError(f"{name} cannot be read as a table of columns: {reason}") from error


def copied(table: pa.Table) -> pa.Table:
    """The table in memory of its own. Arrow shares that of the frames and arrays it is made of."""
    columns = [
        pa.chunked_array([pa.concat_arrays([chunk]) for chunk in column.chunks], column.type)
        for column in table.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _numbers_the_rows(index: Any) -> bool:
    pandas = sys.modules["pandas"]
    is_range = isinstance(index, pandas.RangeIndex)
    return is_range and index.name is None and (index.start, index.step) == (0, 1)


def _from_pandas(frame: Any, with_index: bool) -> pa.Table:
    table = pa.Table.from_pandas(frame, preserve_index=with_index)
    count = frame.shape[1]
    return table.select([*range(count, table.num_columns), *range(count)])


def like(given: Any, result: pa.Table, *, same_times: bool) -> Any:
    """The result as a pandas or polars frame, if one was given.

    With `same_times`, a result that has as many rows has the same rows.
    """
    if _is_frame_of("polars", given):
        return sys.modules["polars"].from_arrow(result)
    if not _is_frame_of("pandas", given):
        return result
    frame = result.to_pandas()
    if same_times and len(frame) == len(given):
        frame.index = given.index  # with its frequency, and whatever else Arrow has no place for
    if list(map(str, frame.columns)) == list(map(str, given.columns)):
        frame.columns = given.columns  # which need not be strings
    frame.attrs = given.attrs
    return frame
