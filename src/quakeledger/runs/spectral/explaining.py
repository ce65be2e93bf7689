"""Two spectral labels: their mixes are fitted anew, from stored spectra where there are any."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.comparison import Comparison, Group
from quakeledger.compare.diff.quantities import FC, MW, STRESS_DROP
from quakeledger.compare.explain.explanation import Change, Explanation, Factor, levels
from quakeledger.compare.explain.factors import (
    Mix,
    MixedSnapshot,
    all_changes,
    as_factors,
    decision_notes,
)
from quakeledger.compare.explain.recomputed import (
    Changed,
    Effort,
    Subject,
    Walk,
    attribute,
    keys_of,
)
from quakeledger.compare.explain.stations import StationSets
from quakeledger.runs.spectral.evaluate import Evaluator, Fitting, Spectra, fit_each, per_task
from quakeledger.runs.spectral.setups import method_of, stored_models
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.execution import Execution, no_progress
from quakeledger.schema.recordings import UNREADABLE
from quakeledger.schema.run import Run
from quakeledger.schema.spectral_method import COUPLED_SETTINGS, SpectralMethod
from quakeledger.workers import map_tasks

QUANTITIES = (MW, FC, STRESS_DROP)
# Events times mixes, unless the user says how many events.
DEFAULT_EVENT_FITS = 5000
KAPPA_EVENTS = "events behind kappa"

# A switch takes along what only one of its positions reads: the other run's values of those are
# unused defaults, which no mix should bring to life.
SWITCHES = {
    "origin": ("origins",),
    "window.taper": ("window.taper_fraction", "window.spare_arrival"),
    "spectrum.estimator": ("spectrum.time_bandwidth",),
    "spectrum.remove_free_surface": ("spectrum.surface_vp_vs",),
    "medium.model": ("medium.",),
    "path.spreading": ("path.spreading_exponent", "path.transition_km"),
    "path.attenuation": (
        "path.q0",
        "path.q_exponent",
        "path.q_min",
        "path.q_max",
        "path.t_star_min_s",
        "path.t_star_max_s",
    ),
    "path.station_terms": ("station terms",),
    "source.falloff": ("fit.falloff_min", "fit.falloff_max"),
    "fit.solver": ("fit.seed",),
    "average.outliers": ("average.outlier_factor",),
}
# These only scale the results, unless a key that starts as listed differs too.
SEPARABLE = {
    "source.k": (),
    "source.mw_formula": (),
    "source.radiation": (),
    "source.free_surface": ("spectrum.remove_free_surface",),
    "source.k_velocity": ("medium.v", "medium.model", "models.", "origin"),
    "medium.density_kg_m3": ("medium.model",),
}


class WaveformsGone(NoResultError):
    """A mix needs new spectra, from a file that is no longer as it was."""


def explain_spectral(
    snapshot: Snapshot, comparison: Comparison, group: Group, effort: Effort, execution: Execution
) -> Explanation:
    a, b = comparison.a.run, comparison.b.run
    changes = all_changes(snapshot, a, b, group.paired_a["event_id"].to_pylist())
    subject = Subject.of(group, effort, DEFAULT_EVENT_FITS // len(_walk(changes, effort).mixes))
    mixer = Mixer(snapshot, a, b, subject, execution)
    stations, changes = mixer.stations.split(changes + mixer.kappa_changes, ("stations.",))
    notes = mixer.stations.notes(snapshot, a, b) + decision_notes(snapshot, a, b, subject.event_ids)

    def explain(walk: Walk) -> Explanation:
        unresolved = (FC, STRESS_DROP) if mixer.unresolved else ()
        found = attribute(subject, QUANTITIES, walk, stations, mixer.values, unresolved)
        return replace(found, notes=notes + found.notes)

    walk = _walk(changes, effort)
    try:
        return explain(walk)
    except WaveformsGone as gone:
        notes.append(f"All that changes the spectra is one factor, because {gone}")
        return explain(_walk(changes, effort, keys_of(mixer.changing_spectra(walk.factors))))


def _walk(changes: Sequence[Change], effort: Effort, tied: Collection[str] = ()) -> Walk:
    names = {change.name for change in changes}
    switched = [(switch, *keys) for switch, keys in SWITCHES.items() if switch in names]

    def is_separable(factor: Factor) -> bool:
        partners = SEPARABLE.get(factor.name)
        return partners is not None and not any(name.startswith(partners) for name in names)

    return Walk(as_factors(changes, [*COUPLED_SETTINGS, *switched, tied]), is_separable, effort)


def effect_of_averaging(
    snapshot: Snapshot, run: Run, rows: pa.Table, statistic: str, execution: Execution
) -> np.ndarray:
    """How far some rows of a run move, by row and quantity, if stations are averaged otherwise."""
    average = run.settings["average"] | {"statistic": statistic}
    other = replace(run, settings=run.settings | {"average": average})
    mixer = Mixer(snapshot, run, other, Subject(None, rows, rows, len(rows)), execution)
    before, after = mixer.values([frozenset(), frozenset({"average.statistic"})], False)
    return after - before


class Mixer:
    """Evaluates mixes of two runs.

    If no event has a corner in both, it is `unresolved`, and averages the best-fitting corners.
    """

    def __init__(
        self, snapshot: Snapshot, a: Run, b: Run, subject: Subject, execution: Execution
    ) -> None:
        self.snapshot, self.a, self.b, self.subject = snapshot, a, b, subject
        self.unresolved = not np.isfinite(FC.change(subject.a, subject.b)).any()
        self._execution = execution
        self._evaluators: dict[Any, Evaluator] = {}
        fitted = StationSets.of(snapshot, a, b, "fits")
        self.stations = fitted.of_events(subject.event_ids)
        # Other events keep their stations, since they may take part in measuring kappa.
        self.shared = (fitted.a | fitted.b) - (self.stations.a ^ self.stations.b)
        self._events = {run.run_id: self._events_needed(run) for run in (a, b)}

    def _events_needed(self, run: Run) -> frozenset[str]:
        if not _measures_kappa(run):
            return frozenset(self.subject.event_ids)
        return frozenset(
            self.snapshot.read("spectral_keys", run, columns=["event_id"])[0].to_pylist()
        )

    @property
    def kappa_changes(self) -> list[Change]:
        """A measured kappa depends on every event of its run."""
        first, second = self._events[self.a.run_id], self._events[self.b.run_id]
        differs = _measures_kappa(self.a) and _measures_kappa(self.b) and first != second
        return [Change(KAPPA_EVENTS, str(len(first)), str(len(second)))] if differs else []

    def values(self, mixes: Sequence[Changed], shared_only: bool) -> np.ndarray:
        """By mix, event and quantity. NaN where a mix is no valid method, or gives no value."""
        recipes = {n: recipe for n, mix in enumerate(mixes) if (recipe := self._recipe(mix))}
        size = per_task(len(self.subject.a))
        groups = [list(recipes.values())[n : n + size] for n in range(0, len(recipes), size)]
        restricted: dict[str, Spectra] = {}

        def tasks() -> Iterator[list[Fitting]]:
            for group in groups:
                yield [self._fitting(*recipe, shared_only, restricted) for recipe in group]

        values = np.full((len(mixes), len(self.subject.a), len(QUANTITIES)), np.nan)
        done = map_tasks(fit_each, tasks(), self._execution, "Fitting mixed methods", len(groups))
        results = [result.source_parameters for outcome in done for result in outcome]
        for index, rows in zip(recipes, results, strict=True):
            values[index] = levels(self.subject.aligned(rows), QUANTITIES)
        return values

    def changing_spectra(self, factors: Sequence[Factor]) -> list[Factor]:
        def spectra_key(changed: Changed) -> str | None:
            recipe = self._recipe(changed)
            return recipe and recipe[0].spectra_key(recipe[1])

        ends = frozenset[str](), keys_of(factors)
        return [
            factor
            for factor in factors
            if any(spectra_key(end ^ keys_of([factor])) != spectra_key(end) for end in ends)
        ]

    def _recipe(self, changed: Changed) -> tuple[Evaluator, SpectralMethod] | None:
        mix = Mix(self.a, self.b, changed)
        settings = mix.settings
        if self.unresolved:
            settings["average"]["include_unresolved"] = True
        try:
            method = method_of(replace(self.a, settings=settings))
            evaluator = self._evaluator(mix)
            evaluator.setup(method)
        except InputError:
            if not changed:
                raise
            return None
        return evaluator, method

    def _evaluator(self, mix: Mix) -> Evaluator:
        origin = mix.source("origin").settings["origin"]
        events = self._events[
            mix.source(KAPPA_EVENTS if self.kappa_changes else "path.kappa_s").run_id
        ]
        # Where both runs have a model of one name, the last run's file is used.
        b_last = any(key.startswith("models.") for key in mix.changed)
        key = mix.revisions, origin, events, b_last
        if key not in self._evaluators:
            self._evaluators[key] = Evaluator(
                MixedSnapshot(self.snapshot, mix.revisions),
                events,
                replace(self._execution, progress=no_progress),
                origin,
                stored_models(
                    self.snapshot,
                    [run.settings for run in (self.a, self.b)[:: 1 if b_last else -1]],
                ),
            )
        return self._evaluators[key]

    def _fitting(
        self,
        evaluator: Evaluator,
        method: SpectralMethod,
        shared_only: bool,
        restricted: dict[str, Spectra],
    ) -> Fitting:
        key = evaluator.spectra_key(method)
        if key not in restricted:
            spectra = evaluator.spectra(method)
            self._check_readable(spectra)
            spectra = spectra._replace(rejections=spectra.rejections.schema.empty_table())
            restricted[key] = spectra.only(self.shared) if shared_only else spectra
        return Fitting(restricted[key], evaluator.setup(method).fit)

    def _check_readable(self, spectra: Spectra) -> None:
        """A station lost with its file would pass for an effect of the settings."""
        for row in spectra.rejections.to_pylist():
            site = row["event_id"], row["network"], row["station"]
            if row["code"] in UNREADABLE and site in self.shared:
                raise WaveformsGone(f"{row['reason']}.")


def _measures_kappa(run: Run) -> bool:
    return bool(run.settings["path"]["kappa_s"] == "measured")
