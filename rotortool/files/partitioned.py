"""Keep the folder of a partitioned Parquet dataset true, once a job has rewritten its files.

Its summary, `_metadata`, has a copy of each file's footer, and is renewed. The logs and the
checksums of other programs cannot be, and are warned of.
"""

import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from rotortool.errors import RotortoolError
from rotortool.files import opening

_SUMMARY, _SCHEMA = "_metadata", "_common_metadata"
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "_spark_metadata": "Spark"}


def settle(folder: str, written: Collection[str]) -> Iterator[str]:
    """Renew the summaries above some files of a folder, and warn of all else that is stale.

    `written` has the paths of those files. Each warning is yielded as a line of text, and the work
    is done only as the result is iterated.
    """
    files, top = [Path(file) for file in written], Path(folder)
    for parent in sorted({p for file in files for p in file.parents if p.is_relative_to(top)}):
        if (parent / _SUMMARY).is_file() and (problem := _renew(parent)):
            yield f"{parent / _SUMMARY}: still describes the old files ({problem}); delete it"
        for name, program in _LOGS.items():
            if (parent / name).is_dir():
                yield (
                    f"{parent / name}: still has the sizes and statistics of the old files; "
                    f"read them as plain Parquet, and write the table again with {program}"
                )
    checksums = (file.with_name(f".{file.name}.crc") for file in files)
    if stale := [checksum for checksum in checksums if checksum.is_file()]:
        more = f" and {len(stale) - 1:,} more" if len(stale) > 1 else ""
        yield f"{stale[0]}{more}: Hadoop's checksums are those of the old files; delete them"


def _renew(folder: Path) -> str | None:
    """Rewrite a folder's summary from the files that it lists. Return the problem, or None."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        old = pq.read_metadata(folder / _SUMMARY)
        paths = (old.row_group(i).column(0).file_path for i in range(old.num_row_groups))
        footers = []
        for path in dict.fromkeys(paths):
            footers.append(pq.read_metadata(folder / path))
            footers[-1].set_file_path(path)
        if not footers:
            return None
        summary, *others = footers
        for footer in others:
            summary.append_row_groups(footer)
        with opening.open_target(os.fspath(folder / _SUMMARY)) as stream:
            summary.write_metadata_file(stream)
        if (folder / _SCHEMA).is_file():
            _renew_schema(folder / _SCHEMA, old.schema, summary.schema)
    except (pa.ArrowException, OSError, RuntimeError, RotortoolError) as error:
        return str(error).partition("\n")[0].rstrip(".")
    return None


def _renew_schema(path: Path, old: Any, new: Any) -> None:
    """Rewrite `_common_metadata`, a file with a schema and no rows, if the schema has changed.

    `path` is that file, and `old` and `new` are the Parquet schemas of the old and new summaries.
    """
    import pyarrow.parquet as pq

    if not old.equals(new):
        with opening.open_target(os.fspath(path)) as stream:
            pq.ParquetWriter(stream, new.to_arrow_schema()).close()
