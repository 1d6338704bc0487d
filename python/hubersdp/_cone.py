"""The blocks of X, and the flat vector that holds them one after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from . import _arrays
from ._arrays import Floats


@dataclass(frozen=True)
class Block:
    """One diagonal block of X. Use one of its four kinds."""

    order: int
    kind: ClassVar[str]

    def __post_init__(self) -> None:
        _arrays.whole_number("the order of a block of cone", self.order, 1)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the block's array."""
        return (self.order,)

    @property
    def size(self) -> int:
        """How many numbers the block has in the flat vector."""
        return int(self.order) ** len(self.shape)


class Psd(Block):
    """A positive semidefinite matrix."""

    kind = "psd"

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.order, self.order)


class Nonnegative(Block):
    """A vector of nonnegative numbers."""

    kind = "nonnegative"


class Free(Block):
    """A vector of any numbers."""

    kind = "free"


class SecondOrder(Block):
    """A vector with x[0] ≥ ‖x[1:]‖."""

    kind = "second_order"


def from_names(names: Sequence[tuple[str, int]]) -> tuple[Block, ...]:
    kinds = {kind.kind: kind for kind in (Psd, Nonnegative, Free, SecondOrder)}
    return tuple(kinds[kind](order) for kind, order in names)


def offsets(cone: Sequence[Block]) -> list[int]:
    """Where each block begins in the flat vector, and where the last one ends."""
    return np.cumsum([0, *(block.size for block in cone)]).tolist()


def split(cone: Sequence[Block], flat: Floats) -> list[Floats]:
    """Views of the blocks."""
    return [
        flat[at : at + block.size].reshape(block.shape)
        for block, at in zip(cone, offsets(cone), strict=False)
    ]


def parts(name: str, cone: Sequence[Block], value: Any, listed: bool) -> list[tuple[str, Any]]:
    """Each block of an argument with its name. Unless `listed`, the argument is the only block itself."""
    if not listed:
        return [(name, value)]
    if not isinstance(value, list | tuple) or len(value) != len(cone):
        raise ValueError(f"{name} must be a list of {len(cone)} blocks")
    return [(f"{name}[{k}]", part) for k, part in enumerate(value)]
