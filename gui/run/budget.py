"""A point's uncertainty budget as one small array. As dictionaries, it is most of what a long run holds."""

import math
import sys
from collections.abc import Iterator, Mapping

import numpy as np


class PackedBudget(Mapping[str, Mapping[str, float]]):
    """By result, then by input, to seven digits."""

    def __init__(self, budget: Mapping[str, Mapping[str, float]]) -> None:
        self._results = tuple(map(sys.intern, budget))
        self._inputs = tuple({sys.intern(name): None for parts in budget.values() for name in parts})
        rows = [[parts.get(name, math.nan) for name in self._inputs] for parts in budget.values()]
        self._parts = np.array(rows, dtype=np.float32)

    def __getitem__(self, result: str) -> Mapping[str, float]:
        if result not in self._results:
            raise KeyError(result)
        parts = self._parts[self._results.index(result)].tolist()
        return {name: part for name, part in zip(self._inputs, parts, strict=True) if not math.isnan(part)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)
