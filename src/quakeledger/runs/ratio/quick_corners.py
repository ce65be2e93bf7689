"""A quick look at some events' corners by ratios, which reads no waveform and stores nothing."""

from collections.abc import Collection

import numpy as np

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.sequence.corners import corner_flags
from quakeledger.compute.sequence.ratios import CORNER_STEP, Ratios, Stacked
from quakeledger.runs.ratio.work import near_pairs
from quakeledger.runs.spectral.sequence import StoredSequence
from quakeledger.schema.run import Run
from quakeledger.schema.sequence_methods import RatioMethod

MOST_TARGETS, FEWEST_PAIRS = 60, 3


def quick_corners(
    snapshot: Snapshot, source: Run, event_ids: Collection[str], targets: Collection[str]
) -> dict[str, tuple[float, float]]:
    """Resolved corners and their errors, in log10, of targets of all sizes from the smallest."""
    sequence, method = StoredSequence(snapshot, source, event_ids), RatioMethod()
    shapes, pairs = sequence.shapes(step=CORNER_STEP), near_pairs(sequence, method)
    chosen = [
        n for n in pairs if len(pairs[n]) >= FEWEST_PAIRS and sequence.event_ids[n] in targets
    ]
    chosen.sort(key=sequence.sizes.__getitem__)
    found = {}
    for target in chosen[:: 1 + len(chosen) // MOST_TARGETS]:
        ratios = Ratios(sequence.amplitudes, target, pairs[target], shapes, method.quality)
        if len(sound := np.flatnonzero(ratios.pairs.dropped == "")) >= FEWEST_PAIRS:
            stacked = Stacked(ratios, sound)
            corner, error = np.array([[stacked.corner], [stacked.corner_errors[1]]])
            if not corner_flags(corner, error, stacked.band, method.resolution)[0]:
                found[str(sequence.event_ids[target])] = stacked.corner, error[0]
    return found
