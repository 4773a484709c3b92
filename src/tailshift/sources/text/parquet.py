"""A Parquet table as CSV."""

import io

from tailshift.core.errors import InputError, import_extra
from tailshift.sources.text.size_limit import check_size

_ROWS_AT_ONCE = 100_000


def parquet_as_csv(data: bytes, label: str) -> bytes:
    arrow = import_extra("pyarrow", "parquet", f"Reading the Parquet file {label}")
    parquet = import_extra("pyarrow.parquet", "parquet", f"Reading the Parquet file {label}")
    text = io.BytesIO()
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        check_size(file.metadata.num_rows * file.metadata.num_columns, label)
        for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
            table = batch.to_pandas(ignore_metadata=True, use_threads=False)
            names = ["" if name.startswith("__index_level") else name for name in table.columns]
            header = False if text.tell() else names
            text.write(table.to_csv(index=False, header=header, lineterminator="\n").encode())
            check_size(text.tell(), label)
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{label} cannot be read as Parquet ({error}). It may be cut short: fetch it again."
        ) from None
    return text.getvalue()
