"""Settings combine freely: any valid mix gives sound rows or a reason."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectral_cases import method

from quakeledger import Catalog
from quakeledger.runs.spectral.evaluate import Evaluator, fit_batches
from quakeledger.schema.execution import Execution
from quakeledger.simulation import write_sequence

CHOICES = {
    "wave": ["P", "S"],
    "components": ["ZNE", "Z", "T", "RT", "ZR"],
    "arrivals.model": ["ak135"],
    "arrivals.s_velocity_km_s": [3.0, 9.0],
    "window.before_s": [0, 0.55],
    "window.length_s": [0.6, 2, 12, 300],
    "window.length_per_magnitude_s": [3],
    "window.taper": ["hann", "none"],
    "window.taper_fraction": [0, 0.5],
    "window.spare_arrival": [False],
    "spectrum.estimator": ["multitaper"],
    "spectrum.smoothing_decades": [0, 0.09, 1],
    "spectrum.fmin_hz": [0.001, 5],
    "spectrum.fmax_hz": [8, 1e4],
    "medium.model": ["prem"],
    "path.spreading": ["r^-n", "body-to-surface"],
    "path.attenuation": ["q", "fit_q", "none"],
    "path.kappa_s": [0.03, "measured"],
    "path.t_star_max_s": [0, 10],
    "source.shape": ["boatwright"],
    "source.falloff": ["free", 1.2, 6],
    "fit.min_snr": [0, 300],
    "fit.min_band_decades": [0.15],
    "fit.solver": ["grid", "genetic"],
    "fit.shared_corner": [True],
    "fit.fc_min_hz": [1e-4, 0.99],
    "fit.fc_max_hz": [1, 1e6],
    "average.statistic": ["median", "arithmetic"],
    "average.outliers": ["iqr", "mad", "sigma"],
    "average.outlier_factor": [1],
    "average.min_stations": [5],
    "average.include_unresolved": [True],
}
MIXES = st.lists(
    st.sampled_from([(key, value) for key, values in CHOICES.items() for value in values]),
    min_size=4,
    max_size=14,
)


@pytest.fixture(scope="module")
def evaluator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    sequence, catalog = write_sequence(folder / "s", events=2, stations=5), Catalog(folder / "q")
    catalog.ingest(sequence.raw)
    event_ids = sequence.truth["event_id"].to_pylist()
    return Evaluator(catalog._store.snapshot(), event_ids, Execution(1))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(MIXES)
def test_any_mix_of_settings_accounts_for_every_recording(evaluator, changes):
    mixed = method(changes)
    found = fit_batches(evaluator.spectra(mixed), evaluator.setup(mixed).fit, Execution(1))
    fits = found.fits.to_pylist()
    left_out = [row for row in found.rejections.to_pylist() if row["stage"] != "average"]
    assert len(fits) + len(left_out) == 10
    for row in fits:
        assert row["m0_nm"] > 0
        assert row["fc_lo_hz"] <= row["fc_hz"] <= row["fc_hi_hz"]
        assert row["band_lo_hz"] < row["fc_hz"] < row["band_hi_hz"] or not row["fc_resolved"]
    for row in found.source_parameters.to_pylist():
        assert row["mw_lo"] <= row["mw"]
        assert row["fc_resolved"] == (row["fc_flag"] is None)
        if row["fc_resolved"]:
            assert row["stress_drop_lo_mpa"] < row["stress_drop_mpa"] < row["stress_drop_hi_mpa"]
        elif not mixed.average.include_unresolved:
            assert row["stress_drop_mpa"] is None
