"""A stored version's fits, ready to draw."""

from collections.abc import Callable
from dataclasses import replace

from quakeledger.access.hypocentres import choose_origins
from quakeledger.access.recordings import Recordings
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.curves import FittedSpectrum
from quakeledger.compute.spectral.observations import CODES, FitSetup
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.spectral.events import ChosenEvents
from quakeledger.runs.spectral.measuring import MeasureTask, measure
from quakeledger.runs.spectral.setups import Setup, method_of, stored_models
from quakeledger.runs.spectral.stages import recorded
from quakeledger.schema.run import Run


def stored_setup(snapshot: Snapshot, run: Run) -> FitSetup:
    """What a spectral run fitted with, its measured kappas included."""
    method = method_of(run)
    seen = snapshot.at(run.read_revision) if method.path.station_terms else snapshot
    setup = Setup.of(seen, method, stored_models(snapshot, [run.settings]))
    fit = setup.fit
    if method.suit_size:
        fit = fit.reaching(
            snapshot.query(
                "SELECT DISTINCT unnest([frequency_hz[1], frequency_hz[-1]]) "
                f"FROM {snapshot.relation('spectra', run)}"
            )[0].to_numpy()
        )
    if not setup.measures_kappa:
        return fit
    rows = snapshot.query(
        f"SELECT DISTINCT network, station, kappa_s FROM {snapshot.relation('fits', run)} "
        "WHERE kappa_s IS NOT NULL"
    ).to_pylist()
    return replace(fit, kappas_s={(r["network"], r["station"]): r["kappa_s"] for r in rows})


def fitted_spectra(snapshot: Snapshot, run: Run, event_id: str) -> list[FittedSpectrum]:
    """One event's fits, nearest station first."""
    setup = stored_setup(snapshot, run)
    spectra = snapshot.read("spectra", run, event_ids=[event_id])
    codes = list(zip(*spectra.select(CODES).to_pydict().values(), strict=True))
    fits = snapshot.read("fits", run, event_ids=[event_id]).sort_by("distance_km").to_pylist()
    return [
        FittedSpectrum(spectra.take([codes.index(tuple(fit[name] for name in CODES))]), fit, setup)
        for fit in fits
    ]


def previewer(trial: Snapshot, run: Run, event_id: str) -> Callable[[], Tables]:
    """With the run's own kappas and station terms, which one event would hardly change."""
    method, origin = method_of(run), run.settings["origin"]
    seen = trial.at(run.read_revision) if method.path.station_terms else trial
    setup = Setup.of(seen, method, stored_models(trial, [run.settings]))
    fit = stored_setup(trial, run) if setup.measures_kappa else setup.fit
    origins, recordings = choose_origins(trial, [event_id], origin), Recordings(trial)

    def preview() -> Tables:
        selection = ChosenEvents(trial, origins, origin)
        batch = recorded(selection, recordings, selection.events(setup.spectra))
        return measure(MeasureTask(batch, setup.spectra, fit))

    return preview
