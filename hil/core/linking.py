"""Compiles a tree of kernels once, at its root.

Numba gives every function a Python wrapper, optimises it and generates machine code for it, and then does
it all again inside each caller, once for every literal argument. Here a kernel that another one calls is
only translated, and waits to be linked. That cuts the first start by more than half.
"""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler, registry
from numba.core.types.misc import unliteral


class Root(registry.CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels see `branch` in its place."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cfunc_wrapper": True}
        self.branch = _Branch(
            function, targetoptions=options | {"no_cpython_wrapper": True}, pipeline_class=_Translator
        )
        super().__init__(function, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        return self.branch._numba_type_


class _Branch(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template([unliteral(argument) for argument in arguments], keywords)

    def add_overload(self, result: Any) -> None:
        # There is no entry point, but callers look the function up by one.
        result = result._replace(entry_point=result.fndesc, type_annotation=None, metadata=None)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class _Translator(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.flags.no_compile = True
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), "branch")


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
