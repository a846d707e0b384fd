"""NumPy dtypes and `struct` formats derived from construct declarations, so the wire has one definition."""

import struct
from typing import Any

import construct
import numpy as np


def dtype_of(declaration: construct.Struct) -> np.dtype[np.void]:
    """The dtype that views the same bytes. Padding has no field."""
    names, formats, offsets, offset = [], [], [], 0
    for field in declaration.subcons:
        if field.name:
            names.append(field.name)
            formats.append(_field_dtype(field.subcon))
            offsets.append(offset)
        offset += field.sizeof()
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": offset})


def packer_of(declaration: construct.Struct) -> struct.Struct:
    """Packs the named fields in order, with arrays flattened."""
    return struct.Struct("<" + "".join(_format(field) for field in declaration.subcons))


def _field_dtype(field: Any) -> np.dtype[Any]:
    shape = []
    while isinstance(field, construct.Array):
        shape.append(field.count)
        field = field.subcon
    if field is construct.Flag:
        return np.dtype((np.bool_, tuple(shape)))
    if isinstance(field, construct.Bytes):
        return np.dtype(f"S{field.length}")
    code = field.fmtstr[-1]
    family = "f" if code in "fd" else "u" if code.isupper() else "i"
    return np.dtype((f"<{family}{field.length}", tuple(shape)))


def _format(field: Any) -> str:
    if isinstance(field, construct.Renamed):
        return _format(field.subcon)
    if isinstance(field, construct.Array):
        return _format(field.subcon) * int(field.count)
    if isinstance(field, construct.FormatField):
        return str(field.fmtstr[-1])
    if isinstance(field, construct.Bytes):
        return f"{field.length}s"
    return "?" if field is construct.Flag else f"{field.sizeof()}x"
