"""A kind of run's hooks for `diff --explain`, apart so that declaring them imports nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run

if TYPE_CHECKING:
    from quakeledger.compare.diff.comparison import Comparison, Group
    from quakeledger.compare.explain.explanation import Explanation
    from quakeledger.compare.explain.recomputed import Effort


@dataclass(frozen=True)
class Explainer:
    """How a kind of run explains the difference between two of its labels.

    `recompute` gives None for sides that no mix of methods can reach. `reaverage` gives how far
    some rows move, by row and quantity, under another average of stations. The report leaves out
    an explanation that `is_slow`. With `by_parts`, what conventions leave of a difference from
    any label is split into moment and corner.
    """

    recompute: Callable[[Snapshot, Comparison, Group, Effort, Execution], Explanation | None] = (
        lambda *_: None
    )
    reaverage: Callable[[Snapshot, Run, pa.Table, str, Execution], np.ndarray] | None = None
    is_slow: bool = False
    by_parts: bool = False


ExplainerOf = Callable[[Run], Explainer | None]
