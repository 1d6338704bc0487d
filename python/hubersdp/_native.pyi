from collections.abc import Callable
from typing import Any

from ._arrays import Floats, Indices
from ._cone import Run
from ._problem import _Objective
from ._settings import _Request
from ._thin import Flattened

_Raw = dict[str, Any]
_Triples = tuple[Indices, Indices, Floats]
_Function = Callable[[Floats], Floats]

def set_memory_limit(bytes: int) -> None:
    """Sets the memory that one problem may be estimated to need. 0 restores the machine's own."""

def release_threads() -> None: ...
def solve_rows(objective: _Objective, csr: tuple[Any, Any, Floats], request: _Request) -> _Raw: ...
def solve_callables(
    objective: _Objective, apply: _Function, adjoint: _Function, thin: Flattened | None, request: _Request
) -> _Raw: ...
def solve_file(name: str, contents: bytes, request: _Request) -> _Raw: ...
def describe_file(name: str, contents: bytes, request: _Request) -> tuple[list[Run], list[float], bool]: ...
def maxcut(
    n: int, edges: _Triples, seed: int, request: _Request
) -> tuple[_Raw, tuple[float, float, list[bool]]]: ...
def theta(
    n: int, edges: _Triples, complement: bool, nonnegative: bool, seed: int, request: _Request
) -> tuple[_Raw, tuple[float, list[int]]]: ...
def biq(
    n: int, entries: _Triples, nonnegative: bool, seed: int, request: _Request
) -> tuple[_Raw, tuple[float, float, list[bool]]]: ...
def cluster(
    table: tuple[int, int, Floats],
    k: int,
    width: float | None,
    nonnegative: bool,
    seed: int,
    request: _Request,
) -> tuple[_Raw, tuple[float, float, float, list[int]]]: ...
def tensor(
    shape: list[int], indices: Indices, values: Floats, seed: int, request: _Request
) -> tuple[_Raw, tuple[float, float, list[list[float]]]]: ...
