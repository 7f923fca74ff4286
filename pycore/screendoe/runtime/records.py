"""Named tuples as kernels see them: a pointer to their fields.

numba would pass each by value, with some eight numbers for each array in it. That made most of the code that LLVM
had to read. A record's arrays are borrowed from the caller, so a kernel must not return one.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class _Record(types.Type):
    def __init__(self, kind: type[Any], members: tuple[Any, ...]) -> None:
        self.fields, self.members = kind._fields, members
        self.struct = types.Tuple(members)
        super().__init__(f"{kind.__module__}.{kind.__name__}&{members}")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if as_record(other) == self else None


_known_types: dict[Any, _Record] = {}


def as_record(kind: Any) -> Any:
    """The type under which a helper takes an argument."""
    if isinstance(kind, types.BaseNamedTuple):
        return _Record(kind.instance_class, tuple(map(types.unliteral, kind)))
    return types.unliteral(kind)


def _outline(value: Any) -> Any:
    """All that decides a value's type, at a fraction of the cost of asking numba."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_outline, value)
    return type(value)


def _type_of_record(value: Any, context: Any) -> _Record:
    """This is asked at every call of a kernel."""
    if (outline := _outline(value)) not in _known_types:
        _known_types[outline] = _Record(type(value), tuple(typeof_impl(each, context) for each in value))
    return _known_types[outline]


def pass_by_reference(kind: Any) -> None:
    """If `kind` is a named tuple, make it a record, with those inside it."""
    if isinstance(kind, type) and issubclass(kind, tuple):
        typeof_impl.register(kind)(_type_of_record)
        for member in kind.__annotations__.values():
            pass_by_reference(member)


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: _Record) -> None:
        super().__init__(manager, record, manager.lookup(record.struct).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        # No store to an array can change the fields, so LLVM may read them once for a whole loop.
        value.add_attribute("noalias")
        value.attributes.dereferenceable = _least_size(self.fe_type)
        return value


def _least_size(record: _Record) -> int:
    """The least size of a record, in bytes. An array is five words, then its shape and strides."""
    return sum(8 * (5 + 2 * each.ndim) if isinstance(each, types.Array) else 1 for each in record.members)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return record.members[record.fields.index(name)] if name in record.fields else None


@lower_getattr_generic(_Record)
def _field(context: Any, builder: Any, record: _Record, pointer: Any, name: str) -> Any:
    place = record.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))
    if context.enable_nrt:
        context.nrt.incref(builder, record.members[place], value)
    return value


@lower_cast(types.BaseNamedTuple, _Record)
def _from_tuple(context: Any, builder: Any, kind: Any, record: _Record, value: Any) -> Any:
    given = zip(cgutils.unpack_tuple(builder, value), kind, record.members, strict=True)
    return _on_the_stack(context, builder, record, [context.cast(builder, *each) for each in given])


def _on_the_stack(context: Any, builder: Any, record: _Record, fields: list[Any]) -> Any:
    pointer = cgutils.alloca_once(builder, context.get_value_type(record.struct))
    for place, value in enumerate(fields):
        builder.store(value, cgutils.gep_inbounds(builder, pointer, 0, place))
    return pointer


@unbox(_Record)
def _from_python(record: _Record, value: Any, c: Any) -> NativeValue:
    """The dispatcher has checked each field's type, so none can fail."""
    borrowing = c.context.subtarget(enable_nrt=False).get_python_api(c.builder)
    fields = [
        borrowing.to_native_value(member, c.pyapi.tuple_getitem(value, place)).value
        for place, member in enumerate(record.members)
    ]
    return NativeValue(_on_the_stack(c.context, c.builder, record, fields))
