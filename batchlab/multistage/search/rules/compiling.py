"""Ways to keep the placer quick to compile, and quick to run. Without them it takes minutes.

Numba optimizes each function together with a copy of all that it calls. So a chain of calls is
compiled once for each link, and a rare rule's code is copied into every place that may need it. It
also passes some seven numbers for each array of a named tuple in every call, and tests every index
for a minus sign. This module uses Numba's API for extensions, and changes no result.
"""

# mypy: allow-untyped-decorators

import operator
from hashlib import sha256
from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate

from batchlab.common.compiled import compiled

Class = TypeVar("Class", bound=type)

# For a large function with one caller: it is compiled only as a piece of that caller.
piece = compiled(_nrt=False, inline="always")


def keep_apart() -> None:
    """Call this in a compiled function, so that its code is kept out of its callers."""


@extending.type_callable(keep_apart)
def _returns_none(context: Any) -> Any:
    return lambda: types.none


@extending.lower_builtin(keep_apart)
def _mark_function(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.function.attributes.discard("alwaysinline")  # which an `inner` caller hands down
    builder.function.attributes.add("noinline")
    for argument in builder.function.args:  # no write changes a tuple, so one read of it will do
        if isinstance(getattr(argument.type, "pointee", None), ir.LiteralStructType):
            argument.add_attribute("noalias")
    return context.get_dummy_value()


def by_reference(kind: Class) -> Class:
    """Let compiled code pass this class of named tuple as one pointer.

    That code cannot make such a tuple, and must not read its arrays with a negative index.
    """

    def type_of(value: Any, context: Any) -> Reference:
        members = [typeof(member) for member in value]
        for place, member in enumerate(members):
            if isinstance(member, types.Array):
                members[place] = FromStart(member.dtype, member.ndim, member.layout)
        return Reference(types.NamedTuple(members, kind))

    extending.typeof_impl.register(kind)(type_of)
    return kind


class FromStart(types.Array):  # type: ignore[misc]
    """Numba's type for an array whose indices count from its start."""


extending.register_model(FromStart)(extending.models.ArrayModel)


@extending.lower_builtin(operator.getitem, FromStart, types.Integer)
@extending.lower_builtin(operator.getitem, FromStart, types.BaseTuple)
def _read_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, index), unsigned = signature.args, types.uintp
    if isinstance(index, types.BaseTuple):
        unsigned = types.Tuple([types.uintp if i in types.integer_domain else i for i in index])
    read = context.get_function(operator.getitem, signature.return_type(array.copy(), unsigned))
    return read(builder, [arguments[0], context.cast(builder, arguments[1], index, unsigned)])


class Reference(types.Type):  # type: ignore[misc]
    """Numba's type for a pointer to a `whole` tuple."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        checksum = sha256(f"{whole}{whole.fields}".encode()).hexdigest()[:16]
        super().__init__(f"{whole.instance_class.__name__}_{checksum}")


@extending.register_model(Reference)
class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, reference: Reference) -> None:
        super().__init__(models, reference, models[reference.whole].get_value_type().as_pointer())


@extending.infer_getattr
class _MemberTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.whole.fields, reference.whole.types, strict=True)).get(name)


@extending.lower_getattr_generic(Reference)
def _read_member(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place = reference.whole.fields.index(name)
    member = builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))
    return impl_ret_borrowed(context, builder, reference.whole[place], member)


@extending.unbox(Reference)
def _from_python(reference: Reference, value: Any, call: Any) -> Any:
    """Keep the tuple on the stack for as long as the call from Python lasts."""
    whole = call.unbox(reference.whole, value)
    pointer = cgutils.alloca_once_value(call.builder, whole.value)

    def release() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, reference.whole, call.builder.load(pointer))

    return extending.NativeValue(pointer, is_error=whole.is_error, cleanup=release)
