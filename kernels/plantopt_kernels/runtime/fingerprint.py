"""A digest of everything that Numba compiles into a function: its code, and all code and constants that it reaches.

It reads the loaded bytecode, not the files. So a comment changes nothing, and neither does an upgrade under a running
server. It follows globals, closures and defaults, but cannot see what `numba.extending.overload` registers.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum, EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted

# Their versions stand for their code.
_LIBRARIES = sys.stdlib_module_names | {"jax", "numba", "numpy", "scipy"}
_SCALARS = (type(None), int, float, complex, str, bytes, slice, np.generic, np.dtype, Enum)


class Fingerprint(NamedTuple):
    code: str
    # Of the names of the modules that hold the code. It outlasts most edits, yet differs between problems.
    origin: str


def fingerprint(*values: object) -> Fingerprint:
    reached: dict[FunctionType, int] = {}
    code = _digest([sys.version, numba.__version__, np.__version__, *_describe(values, frozenset(), reached)])
    return Fingerprint(code, _digest(sorted({function.__module__ for function in reached})))


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _describe(value: object, names: frozenset[str], seen: dict[FunctionType, int]) -> Iterator[str]:
    """`names` are the attributes that the code at hand may look up in a module."""
    if isinstance(value, _SCALARS):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple):
        yield f"{_name(type(value))}{getattr(value, '_fields', len(value))}"
        for member in value:
            yield from _describe(member, names, seen)
    elif isinstance(value, numba.types.Type):
        # The text of a named tuple's type lacks the order of its fields.
        yield str(value)
        yield from _describe((getattr(value, "instance_class", None), getattr(value, "types", ())), names, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_freevars, value.co_argcount))
        yield from _describe(value.co_consts, names, seen)
    elif callable(value) and is_jitted(value):
        yield repr(sorted(vars(value)["targetoptions"].items()))
        yield from _describe(vars(value)["py_func"], names, seen)
    elif (name := _name(value)).partition(".")[0] in _LIBRARIES:
        yield name
    else:
        yield name
        yield from _describe_own(value, names, seen)


def _describe_own(value: object, names: frozenset[str], seen: dict[FunctionType, int]) -> Iterator[str]:
    if isinstance(value, ModuleType):
        for name in sorted(names & vars(value).keys()):
            yield from _describe((name, vars(value)[name]), names - {name}, seen)
    elif isinstance(value, EnumMeta):
        yield repr(dict(value.__members__))
    elif isinstance(value, type):
        yield repr((getattr(value, "_fields", None), getattr(value, "_field_defaults", None)))
    elif isinstance(value, FunctionType) and value in seen:
        yield str(seen[value])
    elif isinstance(value, FunctionType):
        seen[value] = len(seen)
        used = frozenset(_names_in(value.__code__))
        global_values = tuple((name, value.__globals__[name]) for name in sorted(used & value.__globals__.keys()))
        yield from _describe((value.__code__, value.__defaults__, _closure_of(value), global_values), used, seen)


def _closure_of(function: FunctionType) -> tuple[object, ...]:
    return tuple(cell.cell_contents for cell in function.__closure__ or ())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _name(value: object) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType):
        return f"{value.__module__}.{value.__code__.co_qualname}"
    return f"{getattr(value, '__module__', None) or type(value).__module__}.{getattr(value, '__name__', '')}"
