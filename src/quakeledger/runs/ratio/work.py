"""A ratio run, from the choice of pairs to source parameters."""

from functools import partial

import numpy as np

from quakeledger.compute.sequence.corners import corner_flags
from quakeledger.compute.sequence.neighbours import candidates
from quakeledger.compute.sequence.ratios import CORNER_STEP, agreed_corners
from quakeledger.compute.sequence.sources import Sources
from quakeledger.compute.spectral.misfit import Bounds
from quakeledger.ingest.pairs import read_pairs
from quakeledger.runs.output import Output
from quakeledger.runs.ratio.sketches import Sketches, read_sketches
from quakeledger.runs.ratio.targets import Task, fit_targets, small_corners
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import StoredSequence, summary_line
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.rows import grouped
from quakeledger.schema.sequence_methods import RatioMethod
from quakeledger.workers import batches

TARGETS_PER_TASK = 50

Pairs = dict[int, np.ndarray]


def fill(request: Request, output: Output) -> str:
    """--where chooses the targets. Any event of the label may be a small one."""
    method, given = request.method(RatioMethod), bool(request.settings.get("pairs_given"))
    sequence = StoredSequence(request.snapshot, request.snapshot.version(request.settings["of"]))
    shapes, moments = sequence.shapes(step=CORNER_STEP), sequence.given_moments(method.moments)
    pairs = _given_pairs(request, sequence) if given else near_pairs(sequence, method)
    wanted = set(sequence.event_ids if request.event_ids is None else request.event_ids)
    pairs = {
        target: small for target, small in pairs.items() if sequence.event_ids[target] in wanted
    }
    _reject_unpaired(
        output, sequence, sorted(wanted.intersection(sequence.event_ids)), pairs, given
    )
    sketches = None
    if pairs and method.pairs.min_correlation and not sequence.setup.method.window.coda_lapse:
        sketches, lost = read_sketches(sequence, _members(pairs), output)
        kept = ~np.isin(sequence.event_ids, sorted(lost))
        pairs = {
            t: small[kept[small]] for t, small in pairs.items() if kept[t] and kept[small].any()
        }
    parts = batches(list(pairs), TARGETS_PER_TASK)

    def task(number: int, agreed: np.ndarray | None = None) -> Task:
        own, places = {target: pairs[target] for target in parts[number]}, sequence.places_km
        records = np.flatnonzero(np.isin(sequence.amplitudes.event, _members(own)))
        apart = {t: (s, np.linalg.norm(places[s] - places[t], axis=1)) for t, s in own.items()}
        return Task(
            sequence.amplitudes.take(records),
            sketches and _of(sketches, records),
            apart,
            shapes,
            method,
            given,
            agreed,
        )

    # A lost file changes the pairs, and so what a saved task would hold.
    names = [str([number, sorted(output.lost)]) for number in range(len(parts))]
    looks = [
        each["corners"] for each in output.map(small_corners, names, task, "Comparing targets")
    ]
    small, corners = (np.concatenate([[], *(each[n] for each in looks)]) for n in range(2))
    agreed = agreed_corners(small.astype(int), corners, len(sequence.event_ids))
    found = [np.empty(0)]
    for tables in output.map(fit_targets, names, partial(task, agreed=agreed), "Fitting ratios"):
        found.append(np.asarray(tables.pop("sources")[0]))
        output.write_all([tables])
    target, *values = np.concatenate(found).reshape(-1, 10).T
    events = target.astype(int)
    sources = _sources(values, None if moments is None else moments[events], method)
    sequence.write_sources(output, events, sources)
    return summary_line(output, sources, sequence.source)


def _members(pairs: Pairs) -> np.ndarray:
    return np.unique(np.concatenate([list(pairs), *pairs.values()]))


def _of(sketches: Sketches, records: np.ndarray) -> Sketches:
    """Those of some records, numbered among them."""
    kept = np.isin(sketches.records, records)
    return Sketches(
        np.searchsorted(records, sketches.records[kept]), sketches.spectra[kept], sketches.length_s
    )


def near_pairs(sequence: StoredSequence, method: RatioMethod) -> Pairs:
    heard = sequence.amplitudes.events.count >= method.quality.min_stations
    errors_km = sequence.location_errors_km(method.pairs.location_error_km)
    return candidates(
        sequence.places_km, errors_km, np.where(heard, sequence.sizes, np.nan), method.pairs
    )


def _given_pairs(request: Request, sequence: StoredSequence) -> Pairs:
    file = next(source for source in request.inputs if source.role == "pairs")
    numbers = {event_id: n for n, event_id in enumerate(sequence.event_ids.tolist())}
    pairs = read_pairs(request.content(file), file.path)
    for pair, line in pairs.items():
        for name in (name for name in pair if name not in numbers):
            raise InputError(
                f"{file.path}, line {line}: {sequence.source.reference} has no usable spectra of "
                f"'{name}'. {suggest(name, numbers)}"
            )
    by_target = grouped(sorted(pairs), lambda pair: numbers[pair[0]])
    return {
        target: np.array([numbers[small] for _, small in own]) for target, own in by_target.items()
    }


def _reject_unpaired(
    output: Output, sequence: StoredSequence, wanted: list[str], pairs: Pairs, given: bool
) -> None:
    paired, rejected = set(sequence.event_ids[list(pairs)]), Rejected("ratio")
    reason = "no event within pairs.max_distance_km is smaller by pairs.min_moment_ratio"
    for event_id in (name for name in wanted if name not in paired):
        rejected.event(
            str(event_id), "no_small_event", "the file of pairs gives it none" if given else reason
        )
    output.write("rejections", rejected.table())


def _sources(values: list[np.ndarray], moments: np.ndarray | None, method: RatioMethod) -> Sources:
    corner, corner_scatter, corner_error, level, level_error, level_scatter, low, high, count = (
        values
    )
    band = Bounds(low, high)

    def with_stress_drop(of_level: np.ndarray, of_corner: np.ndarray) -> np.ndarray:
        return np.array([of_level, of_corner, np.hypot(of_level, 3 * of_corner)])

    return Sources(
        level if moments is None else moments,
        corner,
        with_stress_drop(level_error, corner_error),
        with_stress_drop(level_scatter, corner_scatter),
        corner_flags(corner, corner_error, band, method.resolution),
        band,
        count.astype(int),
    )
