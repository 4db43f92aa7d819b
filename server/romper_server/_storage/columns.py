"""Rows of a table as arrays by column, and the compressed form in which they are stored.

That form is a version byte and then one zlib stream: the length of a JSON header in four bytes,
the header, and each column's little-endian array. The header names the columns, so one that a
table gains later is simply blank in what was stored before.
"""

import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray
from sqlalchemy import Boolean, Column, Integer, Text

from romper._measures import Words

Columns = dict[str, Any]
"""By name: `Words` for text, and otherwise a NumPy array. Null is empty text, or NaN."""

_VERSION = b"\x01"
_HEADER_SIZE_BYTES = 4
_THOUSANDTHS = np.append(np.arange(1001) / 1000, np.nan)


class DamagedError(ValueError):
    """The bytes are not as `compress` left them."""


def from_rows(fields: Sequence[Column[Any]], rows: Sequence[Sequence[Any]]) -> Columns:
    """Each row has a value for each of `fields`."""
    by_column = zip(*rows, strict=True) if rows else [()] * len(fields)
    return {f.name: _array(f, values) for f, values in zip(fields, by_column, strict=True)}


def take(columns: Columns, rows: slice | NDArray[Any]) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def concatenate(parts: Sequence[Columns]) -> Columns:
    return {
        name: (Words.concatenate if isinstance(first, Words) else np.concatenate)(
            [part[name] for part in parts]
        )
        for name, first in parts[0].items()
    }


def compress(columns: Columns) -> bytes:
    """There must be a row. Integers are kept as steps, which compress to almost nothing."""
    described, arrays = {}, []
    for name, column in columns.items():
        about: dict[str, Any] = {}
        if isinstance(column, Words):
            # An unused name may be all that is left of something erased.
            used = column.sorted_names()
            array = used.codes
            about["words"] = used.names
        elif column.dtype.kind == "i":
            about["first"] = int(column[0])
            steps = np.diff(column, prepend=column[0])
            array = steps.astype(np.min_scalar_type(-1 - np.abs(steps).max()))
        elif column.dtype.kind == "f" and _in_thousandths(column):
            about["thousandths"] = True
            array = np.nan_to_num(np.rint(column * 1000), nan=-1).astype(np.int16)
        else:
            array = column
        arrays.append(array.astype(array.dtype.newbyteorder("<")))
        described[name] = about | {"type": arrays[-1].dtype.str}
    header = json.dumps({"rows": len(arrays[0]), "columns": described}).encode()
    size = len(header).to_bytes(_HEADER_SIZE_BYTES, "little")
    return _VERSION + zlib.compress(b"".join([size, header, *(a.tobytes() for a in arrays)]))


def decompress(fields: Sequence[Column[Any]], content: bytes) -> Columns:
    if not content.startswith(_VERSION):
        raise DamagedError("an unknown version")
    try:
        # ISA-L unpacks twice as fast as zlib, which packs tighter.
        data = isal_zlib.decompress(content[len(_VERSION) :])
    except isal_zlib.error as error:
        raise DamagedError(error) from error
    offset = _HEADER_SIZE_BYTES + int.from_bytes(data[:_HEADER_SIZE_BYTES], "little")
    header, found = json.loads(data[_HEADER_SIZE_BYTES:offset]), Columns()
    for name, about in header["columns"].items():
        array = np.frombuffer(data, about["type"], header["rows"], offset)
        offset += array.nbytes
        if "words" in about:
            found[name] = Words(array, about["words"])
        elif "first" in about:
            found[name] = about["first"] + array.cumsum(dtype=np.int64)
        else:
            found[name] = _THOUSANDTHS.take(array) if "thousandths" in about else array
    return {f.name: found[f.name] if f.name in found else _blank(f, header["rows"]) for f in fields}


def _in_thousandths(shares: NDArray[Any]) -> bool:
    """As hubs round their confidences."""
    return bool(np.isin(shares[~np.isnan(shares)], _THOUSANDTHS).all())


def _array(field: Column[Any], values: Sequence[Any]) -> Any:
    if isinstance(field.type, Text):
        return Words.of(values)
    if isinstance(field.type, Boolean | Integer) and not field.nullable:
        return np.array(values, bool if isinstance(field.type, Boolean) else np.int64)
    return np.array(values, float)


def _blank(field: Column[Any], rows: int) -> Any:
    nothing = None if field.nullable or isinstance(field.type, Text) else 0
    return _array(field, [nothing] * rows)
