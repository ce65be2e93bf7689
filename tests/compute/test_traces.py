import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakeledger.compute.traces import check_counts, check_same_rate, may_be_flawed, rotation
from quakeledger.ingest.waveforms import sac
from quakeledger.schema.recordings import Channel, Epoch, Unusable, Window

TIME = np.arange(1000) / 100


def as_window(samples, rate_hz=100.0):
    return Window("HHZ", np.asarray(samples, float), 0.0, rate_hz, slice(None), ())


def verdict(samples):
    try:
        check_counts(as_window(samples))
    except Unusable as problem:
        return problem.code
    return "sound"


def quake(seed, peak):
    """A simulated burst of a few hertz, in counts."""
    noise = np.random.default_rng(seed).normal(size=(2, len(TIME)))
    burst = np.convolve(noise[0], np.hanning(9), "same") * TIME * np.exp(-TIME)
    return np.round(peak * burst / abs(burst).max() + noise[1])


@given(st.integers(0, 10**6), st.sampled_from([3, 30, 300, 3e3, 3e6]), st.floats(0, 2000))
def test_weak_and_strong_records_on_microseisms_are_sound(seed, peak, swell):
    assert verdict(quake(seed, peak) + np.round(swell * np.sin(TIME + seed))) == "sound"


@given(st.integers(0, 10**6), st.sampled_from([3e3, 3e6]), st.floats(0.05, 0.5))
def test_clipping_is_found(seed, peak, level):
    rail = round(level * peak)
    assert verdict(np.clip(quake(seed, peak), -rail, rail) + 7000) == "clipped"


def test_clipping_under_ripples_is_found():
    ripples = np.random.default_rng(0).normal(0, 500, len(TIME))
    assert verdict(np.clip(quake(1, 1e6), -2e5, 2e5) + ripples) == "clipped"


def test_hum_and_a_noiseless_pulse_are_not_clipped():
    assert verdict(1e5 * np.sin(2 * np.pi * 3.1 * TIME)) == "sound"
    delay = np.maximum(TIME - 3, 0)
    assert verdict(delay * np.exp(-20 * delay)) == "sound"


def test_dead_and_filled_records():
    assert verdict(np.full(500, -8263035)) == "dead_channel"
    filled = quake(2, 1e5) + 2e5
    filled[150:250] = 0
    assert verdict(filled) == "gap"


def test_at_corinth_only_the_two_flat_channels_fail(field_data):
    verdicts = {}
    for path in (field_data / "corinth-2010/raw/sac").iterdir():
        [(name, [piece])] = sac.decode(path.read_bytes()).items()
        for first in range(0, len(piece.samples) - 600, 600):
            if (found := verdict(piece.samples[first : first + 600])) != "sound":
                verdicts[name] = found
    assert verdicts == {".LAKK..HHE": "dead_channel", ".LAKK..HHN": "dead_channel"}


def test_components_at_different_rates_are_refused():
    with pytest.raises(Unusable, match="at 50 and 100 Hz"):
        check_same_rate([100.0, 50.0])


def aimed(*aims):
    return [Channel(f"HH{n}", Epoch(azimuth_deg=a, dip_deg=d), ()) for n, (a, d) in enumerate(aims)]


def test_rotation_of_turned_and_reversed_sensors():
    # A source due west: R is east, and T is south. The second sensor points 30 degrees east.
    up, north, east = 2.0, 3.0, 5.0
    cos, sin = np.sqrt(3) / 2, 0.5
    recorded = [-up, north * cos + east * sin, -north * sin + east * cos]
    channels = aimed((0, 90), (30, 0), (120, 0))
    assert rotation(channels, "ZNE") @ recorded == pytest.approx([up, north, east])
    assert rotation(channels, "ZRT", 270) @ recorded == pytest.approx([up, east, -north])
    assert rotation(channels[1:], "T", 270) @ recorded[1:] == pytest.approx([-north])


@pytest.mark.parametrize(
    ("aims", "code"),
    [
        ([(0, -90), (0, 0)], "missing_component"),
        ([(0, -90), (None, None), (None, None)], "no_orientation"),
        ([(0, -90), (0, 0), (0, 0)], "no_orientation"),
    ],
)
def test_a_component_that_is_not_sensed_is_refused(aims, code):
    assert rotation(aimed(*aims), "Z").tolist() == [[1] + [0] * (len(aims) - 1)]
    with pytest.raises(Unusable) as caught:
        rotation(aimed(*aims), "T", 30)
    assert caught.value.code == code


@pytest.mark.parametrize("kind", [float, np.float32, np.int32])
@given(st.integers(0, 10**6))
def test_the_quick_screen_marks_every_window_that_the_checks_refuse(kind, seed):
    """Simulated noise and swings, of which some are clipped, filled, wrapped or dead."""
    random, windows = np.random.default_rng(seed), []
    for _ in range(30):
        size = int(random.integers(30, 600))
        counts = np.convolve(random.normal(size=size), np.hanning(random.integers(3, 25)), "same")
        counts = np.rint(counts * 10 ** random.uniform(-1, 4.3))
        top = abs(counts).max() * random.uniform(0.5, 1.2)
        counts = [
            counts,
            counts.clip(-top, top),
            np.convolve(counts.clip(-top, top), [-0.1, 1.2, -0.1], "same"),
            np.where(abs(np.arange(size) - size / 2) < random.integers(20), 7, counts),
            (counts + 2**15) % 2**16 - 2**15,
        ][random.integers(5)]
        stored = counts.astype(kind).astype(float)
        windows.append(Window("HHZ", stored, 0.0, 100.0, slice(0, size), ()))
    marks = may_be_flawed([window.samples.astype(kind) for window in windows])
    for window, is_marked in zip(windows, marks, strict=True):
        if not is_marked:
            check_counts(window)
    assert 0 < marks.sum() < len(windows)


def test_loud_noise_on_an_offset_is_no_overflow():
    counts = 700_000 + 30_000 * np.sin(2.9 * np.arange(40))
    assert check_counts(Window("SHZ", np.rint(counts), 0.0, 100.0, slice(0, 40), ())) is None
