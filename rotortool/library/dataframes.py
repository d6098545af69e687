"""Turn the tables of other libraries into Arrow tables, and results back into the kind given.

`read` and `process` take their tables through here. pandas and polars are never imported: a frame
of theirs shows that they are loaded. A `StandIns` carries the columns of a pandas frame that Arrow
cannot hold, as text labels.
"""

import sys
from typing import Any

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.library.stand_ins import StandIns


def _is_frame_of(library: str, table: object) -> bool:
    """Whether a table is a `DataFrame` of the module `library`. False if that is not loaded."""
    return isinstance(table, getattr(sys.modules.get(library), "DataFrame", ()))


def is_pandas(table: object) -> bool:
    """Whether a table is a pandas frame."""
    return _is_frame_of("pandas", table)


def is_frame(table: object) -> bool:
    """Whether a table is a pandas or polars frame, the kinds that results come back as."""
    return is_pandas(table) or _is_frame_of("polars", table)


def to_arrow(table: Any, name: str, *, labelled: bool = False) -> pa.Table:
    """Return a table as an Arrow table. `name` is what an error calls it.

    A pandas index becomes the first columns. One that merely numbers the rows is left out, unless
    `labelled` asks for it, so that rows can be told after some were dropped.
    """
    if isinstance(table, pa.Table):
        return table
    if not hasattr(table, "__arrow_c_stream__") and not is_frame(table):
        advice = "; collect() it first" if hasattr(table, "collect") else ""
        raise RotortoolError(
            f"{name} must be a pandas or polars frame, a pyarrow table, or another table with "
            f"__arrow_c_stream__, not {type(table).__name__}{advice}"
        )
    try:
        if is_pandas(table):
            return _from_pandas(table, labelled or not _numbers_the_rows(table.index))
        if _is_frame_of("polars", table):
            return table.to_arrow()
        return pa.RecordBatchReader.from_stream(table).read_all()
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        reason = "; ".join(map(str, error.args))
        raise RotortoolError(f"{name} cannot be read as a table of columns: {reason}") from error


def copied(table: pa.Table) -> pa.Table:
    """Return a deep copy. Arrow shares the memory of a frame, which its owner may change."""
    columns = [
        pa.chunked_array([pa.concat_arrays([chunk]) for chunk in column.chunks], column.type)
        for column in table.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _numbers_the_rows(index: Any) -> bool:
    """Whether a pandas index is the default one: 0, 1, 2 and so on, with no name."""
    pandas = sys.modules["pandas"]
    is_range = isinstance(index, pandas.RangeIndex)
    return is_range and index.name is None and (index.start, index.step) == (0, 1)


def _from_pandas(frame: Any, with_index: bool) -> pa.Table:
    """Convert a frame, and move the columns of its index from the end to the front."""
    table = pa.Table.from_pandas(frame, preserve_index=with_index)
    count = frame.shape[1]
    return table.select([*range(count, table.num_columns), *range(count)])


def from_arrow(
    given: Any, read: pa.Table, result: pa.Table, *, same_times: bool, stand_ins: StandIns | None
) -> Any:
    """Return a command's `result` as the kind of table that the caller has `given`.

    `read` is the Arrow table that was made of `given`. `stand_ins` is None unless that is a pandas
    frame. With `same_times`, a result with as many rows has the same rows, and so gets the frame's
    own index back, and its untouched columns of objects.
    """
    if _is_frame_of("polars", given):
        return sys.modules["polars"].from_arrow(result)
    if stand_ins is None:
        return result
    frame = result.to_pandas(integer_object_nulls=True)
    stand_ins.restore(frame)
    if same_times and len(frame) == len(given):
        frame.index = given.index  # with its frequency, and whatever else Arrow has no place for
        names = list(map(str, frame.columns))
        for name, column in given.items():
            if column.dtype == object and _is_untouched(str(name), read, result):
                frame.isetitem(names.index(str(name)), column.copy())
    if list(map(str, frame.columns)) == list(map(str, given.columns)):
        frame.columns = given.columns  # which need not be strings
    frame.attrs = given.attrs
    return frame


def _is_untouched(name: str, read: pa.Table, result: pa.Table) -> bool:
    """Whether both tables have exactly one column of this name, with equal values."""
    once = all(table.column_names.count(name) == 1 for table in (read, result))
    return once and read[name].equals(result[name])
