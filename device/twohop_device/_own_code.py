"""Compiling the functions of somebody's own strategy, and telling when they have changed.

Numba freezes the constants that a function reads. In a notebook those change while the function stays the same, and in
a worker the same function arrives as a new object with every job. So a function is known by its digest.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from ._compiled import Function, bounds_checked

_OURS = {"twohop", "twohop_device", "twohop_protocol"}
_compiled_by_digest: dict[str, Any] = {}


def compile_own(function: Function) -> Function:
    """Compile it together with the plain functions that it calls."""
    if numba.extending.is_jitted(function):
        return function
    digest = digest_of(function)
    if digest not in _compiled_by_digest:
        _compiled_by_digest[digest] = _with_helpers(function, _package_of(function), {})
    found: Function = _compiled_by_digest[digest]
    return found


def digest_of(value: object) -> str:
    """Of a function or a strategy: its code, and every constant and helper that it names."""
    return hashlib.sha256("\0".join(_describe(value, _package_of(value), {})).encode()).hexdigest()[:16]


def _package_of(value: object) -> str:
    return str(value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")).partition(".")[0]


def _is_own(value: object, home: str) -> bool:
    """Whether it is the author's, whose package is `home`, and not a library's."""
    package = _package_of(value)
    if not package or package in _OURS or package in sys.stdlib_module_names:
        return False
    return package == home or "-packages" not in str(getattr(sys.modules.get(package), "__file__", ""))


def _names(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return sorted({*code.co_names, *inner})


def _with_helpers(function: Callable[..., Any], home: str, done: dict[object, Any]) -> Any:
    def usable(value: Any) -> Any:
        if isinstance(value, FunctionType) and _is_own(value, home):
            return done.get(value) or _with_helpers(value, home, done)
        if isinstance(value, ModuleType) and _is_own(value, home):
            stand_in = ModuleType(value.__name__)
            for name in vars(value).keys() & names:
                member = getattr(value, name)
                setattr(stand_in, name, member if isinstance(member, ModuleType) else usable(member))
            return stand_in
        return value

    # The copy has globals of its own, so that the author's module is left as it was.
    names, scope = _names(function.__code__), dict(function.__globals__)
    cells = tuple(CellType() for _ in function.__closure__ or ())
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    done[function] = bounds_checked(copy)
    scope.update({name: usable(scope[name]) for name in names if name in scope})
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = usable(original.cell_contents)
    return done[function]


def _describe(value: Any, home: str, seen: dict[int, tuple[int, object]]) -> Iterator[str]:
    """`seen` numbers what has been described, and keeps it alive so that no id is used twice."""
    if id(value) in seen:
        yield f"as {seen[id(value)][0]}"
    elif (parts := _parts(value, home)) is None:
        yield f"{value.__module__}.{value.__qualname__}" if hasattr(value, "__qualname__") else repr(value)
    else:
        if not isinstance(value, tuple | CodeType):
            seen[id(value)] = len(seen), value
        yield f"{type(value).__qualname__} of {len(parts)}"
        for part in parts:
            yield from _describe(part, home, seen)


def _parts(value: Any, home: str) -> list[Any] | None:
    """What a value is made of, or None if its name or repr says it all."""
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(type(value), "__array__"):
        # The repr of a large array or table leaves most of it out.
        array = np.asarray(value)
        return [str(array.dtype), array.shape, repr(array.tolist()) if array.dtype.hasobject else array.tobytes()]
    if not _is_own(value, home):
        return None
    if isinstance(value, FunctionType):
        names, cells = _names(value.__code__), [cell.cell_contents for cell in value.__closure__ or ()]
        named = [value.__globals__[name] for name in names if name in value.__globals__]
        modules = [each for each in (*named, *cells) if isinstance(each, ModuleType) and _is_own(each, home)]
        return [value.__code__, value.__defaults__, cells, named, [vars(m).get(n) for m in modules for n in names]]
    if isinstance(value, type):
        members = {name: each for name, each in vars(value).items() if not name.startswith(("__", "_abc"))}
        return [sorted(members.items()), value.__bases__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return [type(value), vars(value)] if hasattr(value, "__dict__") else None
