"""Preallocated state with named fields, shared between Python and kernels.

    class Window(State):
        samples: Array
        count: int

    window = Window(samples=table(20, np.float64))

A kernel takes `window` as one argument, reads `window.samples[i]` and writes `window.count += 1`;
Python sees the same memory. Fields annotated `int`, `float` or `bool` are mutable and start at zero.
All others are arrays, NumPy records or other states, fixed at construction.

To Numba a state is a bare pointer to a block of 8-byte slots. Unlike a structref it costs no reference
counts, and table sizes are not part of its type, so one compiled kernel serves any `[limits]`.
"""

import functools
import hashlib
import inspect
from collections.abc import Iterator
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Record = Any  # one element of a structured array; kernels reach its fields as attributes

_SCALAR_TYPES = {int: types.int64, float: types.float64, bool: types.boolean}
_SCALAR_FORMATS: dict[type, Any] = {int: "q", float: "d", bool: "?"}
_SLOT_BYTES = 8


def table(shape: int | tuple[int, ...], dtype: DTypeLike, fill: float = 0) -> Array:
    """An array with every page written, so that the frame path meets no page fault."""
    array = np.empty(shape, dtype)
    array.reshape(-1).view(np.uint8).fill(0)
    if fill != 0:
        array.fill(fill)
    return array


class State:
    """Base class of kernel state; see the module's description."""

    _scalars: ClassVar[dict[str, type]] = {}
    _parts: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        declared = inspect.get_annotations(cls, eval_str=True)
        cls._scalars = cls._scalars | {name: kind for name, kind in declared.items() if kind in _SCALAR_TYPES}
        cls._parts += tuple(name for name in declared if name not in cls._scalars)
        for slot, (name, kind) in enumerate(cls._scalars.items()):
            setattr(cls, name, _scalar_property(slot, kind))
        for name in cls._parts:
            setattr(cls, name, _FixedPart(name))

    def __init__(self, **values: Any) -> None:
        fields = [
            (name, _SCALAR_TYPES[kind], slot) for slot, (name, kind) in enumerate(self._scalars.items())
        ]
        slots = [0] * len(fields)
        for name in self._parts:
            part = self.__dict__[name] = values.pop(name)
            part_type, part_slots = _describe(name, part)
            fields.append((name, part_type, len(slots)))
            slots += part_slots
        block = np.array(slots, np.int64)
        self._views = {kind: block.data.cast("B").cast(code) for kind, code in _SCALAR_FORMATS.items()}
        self._address = block.ctypes.data
        self._numba_type_ = StateType(type(self).__name__, tuple(fields))
        self.assign(**values)

    def assign(self, **values: float) -> None:
        """Set scalar fields by name."""
        for name, value in values.items():
            setattr(self, name, self._scalars[name](value))

    def scalars(self) -> dict[str, Any]:
        """The scalar fields by name, which is how counters are read."""
        return {name: getattr(self, name) for name in self._scalars}

    def arrays(self, prefix: str = "") -> Iterator[tuple[str, Array]]:
        """Every array in this state and in those within it, by dotted name."""
        for name in self._parts:
            part = getattr(self, name)
            if isinstance(part, State):
                yield from part.arrays(f"{prefix}{name}.")
            elif isinstance(part, np.ndarray):
                yield prefix + name, part


class _FixedPart:
    """Refuses rebinding, which would leave kernels pointing at freed memory. Reads bypass it."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, state: State, value: object) -> None:
        if value is not state.__dict__[self.name]:
            raise AttributeError(f"{type(state).__name__}.{self.name} is fixed at construction")


def _scalar_property(slot: int, kind: type) -> property:
    index = slot * _SLOT_BYTES if kind is bool else slot

    def read(state: State) -> Any:
        return state._views[kind][index]

    def write(state: State, value: Any) -> None:
        state._views[kind][index] = value

    return property(read, write)


def _describe(name: str, part: Any) -> tuple[Any, list[int]]:
    """A part's Numba type, and its slots: an address, and then an array's shape."""
    if isinstance(part, State):
        return part._numba_type_, [part._address]
    if isinstance(part, np.void):
        return numba.from_dtype(part.dtype), [np.frombuffer(part, np.uint8).ctypes.data]
    if isinstance(part, np.ndarray) and part.flags.c_contiguous:
        return types.Array(numba.from_dtype(part.dtype), part.ndim, "C"), [part.ctypes.data, *part.shape]
    raise TypeError(f"{name} must be a state, a record or a C-contiguous array, not {type(part).__name__}")


class StateType(types.Type):
    """What Numba knows of a state: each field's name, type and first slot."""

    def __init__(self, class_name: str, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.fields = {name: (field_type, slot) for name, field_type, slot in fields}
        super().__init__(f"{class_name}_{_short_hash(fields)}")


@functools.cache
def _short_hash(fields: tuple[tuple[str, Any, int], ...]) -> str:
    text = ";".join(f"{name}:{field_type}" for name, field_type, _ in fields)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


register_model(StateType)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = StateType

    def generic_resolve(self, state_type: StateType, name: str) -> Any:
        return state_type.fields[name][0] if name in state_type.fields else None


def _slot_pointer(builder: Any, state: Any, slot: int, llvm_type: Any) -> Any:
    return cgutils.pointer_add(builder, state, slot * _SLOT_BYTES, llvm_type.as_pointer())


def _load_fixed(builder: Any, state: Any, slot: int, llvm_type: Any) -> Any:
    """Load a slot that never changes; saying so lets LLVM hoist the load and vectorise the loop."""
    value = builder.load(_slot_pointer(builder, state, slot, llvm_type))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _get_field(context: Any, builder: Any, state_type: StateType, state: Any, name: str) -> Any:
    field_type, slot = state_type.fields[name]
    if field_type in _SCALAR_TYPES.values():
        pointer = _slot_pointer(builder, state, slot, context.get_data_type(field_type))
        return context.unpack_value(builder, field_type, pointer)
    if not isinstance(field_type, types.Array):
        return _load_fixed(builder, state, slot, context.get_value_type(field_type))
    item_type = context.get_data_type(field_type.dtype)
    item_bytes = ir.Constant(cgutils.intp_t, context.get_abi_sizeof(item_type))
    shape = [_load_fixed(builder, state, slot + 1 + axis, cgutils.intp_t) for axis in range(field_type.ndim)]
    strides = [item_bytes]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(field_type)(context, builder)
    data = _load_fixed(builder, state, slot, item_type.as_pointer())
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_bytes, meminfo=None)
    return array._getvalue()


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (state_type, value_type), (state, value) = signature.args, arguments
    field_type, slot = state_type.fields[name]
    if field_type not in _SCALAR_TYPES.values():
        raise TypeError(f"{name} is fixed at construction")
    pointer = _slot_pointer(builder, state, slot, context.get_data_type(field_type))
    context.pack_value(builder, field_type, context.cast(builder, value, value_type, field_type), pointer)


def _unbox_state(state_type: StateType, state: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(state, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


imputils.lower_getattr_generic(StateType)(_get_field)
imputils.lower_setattr_generic(StateType)(_set_field)
unbox(StateType)(_unbox_state)
