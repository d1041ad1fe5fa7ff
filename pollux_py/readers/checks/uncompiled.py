"""A kernel's own source, run by the interpreter.

The first call of any kernel costs a process half a second even from the cache, which is ten times
as long as reading a case takes.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from pollux_py.jit import borrowed

Function = TypeVar("Function", bound=Callable[..., Any])


def uncompiled(kernel: Function) -> Function:
    """The same function, with the kernels that it calls uncompiled too.

    Unlike the kernel, it raises OverflowError where `math` would return infinity.
    """
    source = cast(Any, kernel).py_func
    scope = dict(source.__globals__)
    for name in scope.keys() & source.__code__.co_names:
        if scope[name] is borrowed:
            scope[name] = lambda array: array
        elif hasattr(scope[name], "py_func"):
            scope[name] = uncompiled(scope[name])
    return cast(Function, FunctionType(source.__code__, scope, argdefs=source.__defaults__))
