"""The one Numba decorator, with a disk cache that cannot go stale."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

from hil.core.linking import Root

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from ((?:hil|firmware_sim)[\w.]*) import (\w*)", re.MULTILINE)
# NaN marks an absent value everywhere, so "nnan" and "ninf" are never among these.
_REORDERING = frozenset({"reassoc", "contract", "nsz", "arcp"})


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, reorder: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, reorder: bool = False) -> Any:
    """Compile a function that allocates nothing. Division by zero gives inf or NaN, as in NumPy.

    `inline` makes LLVM inline it into its callers. `reorder` lets sums be regrouped, so they vectorise.
    """
    if function is None:
        return functools.partial(kernel, inline=inline, reorder=reorder)
    if numba.config.DISABLE_JIT:
        return function
    fastmath = set(_REORDERING) if reorder else False
    compiled = Root(function, {"error_model": "numpy", "fastmath": fastmath, "forceinline": inline})
    source = Path(function.__code__.co_filename)
    if (root := cache_root()) and source.is_file():
        # Numba notices changes to a kernel's own file only, so the folder's name covers its imports.
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / source_digest(source))
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = configured
    return cast("Any", compiled)


@functools.cache
def cache_root() -> Path | None:
    """The folder for compiled kernels, or None where it cannot be written and each start compiles."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(user_cache) / "hil")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root.absolute()


@functools.cache
def source_digest(source: Path) -> str:
    """A hash of a module and of every project module that it imports, however indirectly."""
    found, pending = {source}, [source]
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).hexdigest()[:16]


@functools.cache
def _imports(source: Path) -> set[Path]:
    candidates = set()
    for module, first_name in _OWN_IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _SOURCE_ROOT.joinpath(*module.split("."))
        candidates |= {base.with_suffix(".py"), base / "__init__.py", base / f"{first_name}.py"}
    return {path for path in candidates if path.is_file()}
