"""Displacement spectra, their fits, and what is estimated from them over a sequence."""

from quakeledger.schema.columns import (
    AZIMUTH,
    EVENT_ID,
    INSTRUMENT,
    Table,
    flag,
    integer,
    number,
    samples,
    text,
    texts,
    timestamp,
)
from quakeledger.schema.tables.events import ORIGIN_ID
from quakeledger.schema.tables.parameters import WAVE

_RECORD = (EVENT_ID, *INSTRUMENT, WAVE)
_DISTANCE = number("distance_km", "Hypocentral distance", "km")
_TRAVEL_TIME = number("travel_time_s", "Travel time of the wave", "s")

SPECTRA = Table(
    "spectra",
    "One row per label, event, instrument and wave",
    (
        *_RECORD,
        text("components", "The components summed, such as ZNE or T"),
        texts("channels", "The channels read"),
        text("suspect_channel", "One that disagrees with the others; it is still summed"),
        text("suspect_flag", "How: only_noise, or odd_gain"),
        samples("frequency_hz", "Frequencies, 25 to a decade", "Hz"),
        samples("signal", "Displacement amplitude in the signal window", "m*s"),
        samples("noise", "The same before P, scaled to the signal window's length", "m*s"),
        _DISTANCE,
        number("epicentral_km", "Epicentral distance", "km"),
        number("depth_km", "Depth of the origin used", "km"),
        AZIMUTH,
        number("back_azimuth_deg", "Azimuth from the station to the epicentre", "degrees"),
        number("incidence_deg", "Angle of incidence, if the free surface was removed", "degrees"),
        _TRAVEL_TIME,
        timestamp("p_time", "P arrival"),
        timestamp("s_time", "S arrival"),
        flag("picked", "Whether the wave's arrival is a pick; false if it was predicted"),
        timestamp("window_start", "Start of the signal window"),
        timestamp("window_end", "End of the signal window"),
        timestamp("noise_start", "Start of the noise window"),
        timestamp("noise_end", "End of the noise window"),
        timestamp("read_start", "Start of the samples read, with the filter's run-in"),
        timestamp("read_end", "End of the samples read"),
        number("sampling_rate_hz", "Sampling rate", "Hz"),
        number(
            "plateau_below_hz", "Where a large event's plateau must end, by its magnitude", "Hz"
        ),
        ORIGIN_ID,
        texts("pick_ids", "The station's picks that placed the windows"),
        texts("epoch_ids", "The channel epochs whose responses were removed"),
        texts("waveform_sha256s", "Hashes of the files read"),
    ),
)

FITS = Table(
    "fits",
    "One row per label, event, instrument and wave",
    (
        *_RECORD,
        number("mw", "Moment magnitude"),
        number("m0_nm", "Seismic moment", "N m"),
        flag("m0_resolved", "False if the corner is below the band: the moment is a lower limit"),
        number("fc_hz", "Best-fitting corner frequency; check fc_resolved", "Hz"),
        number("fc_lo_hz", "Lower end of its 68% interval, with level and t* free", "Hz"),
        number("fc_hi_hz", "Upper end of its 68% interval", "Hz"),
        flag("fc_resolved", "Whether the usable band brackets the corner and no bound was hit"),
        text("fc_flag", "Why not: above_band, below_band, only_with_terms, or a bound that it hit"),
        number("radius_m", "Source radius; check fc_resolved", "m"),
        number("stress_drop_mpa", "Static stress drop; check fc_resolved", "MPa"),
        number("falloff", "Exponent of the high-frequency fall-off"),
        number("t_star_s", "Travel time over Q, without kappa; at 1 Hz where Q varies", "s"),
        number("q", "Quality factor of the path: travel time over t*"),
        number("kappa_s", "Near-surface attenuation, given or measured", "s"),
        number("plateau_m_s", "Low-frequency level at the station", "m*s"),
        number("energy_j", "Radiated energy, corrected for the finite band", "J"),
        number("energy_band_fraction", "Share of that energy inside the usable band"),
        number("apparent_stress_mpa", "Rigidity times energy over moment", "MPa"),
        number("misfit", "Weighted root mean square of the residuals", "log10"),
        number("band_lo_hz", "Lower end of the usable band", "Hz"),
        number("band_hi_hz", "Upper end of the usable band", "Hz"),
        number("snr", "Geometric mean of signal over noise in that band"),
        number("station_term", "Mean station term removed in that band", "log10"),
        flag("used", "Whether it enters the event's moment"),
        flag("fc_used", "Whether it enters the event's corner, radius and stress drop"),
        _DISTANCE,
        AZIMUTH,
        _TRAVEL_TIME,
    ),
)

SPECTRAL_KEYS = Table(
    "spectral_keys",
    "One row per label and event: digests by which a later run reuses its spectra and fits",
    (
        EVENT_ID,
        text("spectra_key", "Digest of what determines the spectra"),
        text("fit_key", "Digest of what determines the fits"),
        integer("n_unreadable", "Instruments lost to a missing or changed file, which bar reuse"),
        texts("waveform_sha256s", "Hashes of the files read, for rejected instruments too"),
        timestamp("read_start", "Start of the samples read at any station"),
        timestamp("read_end", "End of the samples read at any station"),
    ),
)

STATION_TERMS = Table(
    "station_terms",
    "One row per label, instrument and wave: its mean departure from a sequence's sources",
    (
        *INSTRUMENT,
        WAVE,
        samples("frequency_hz", "Frequencies at which it was measured", "Hz"),
        samples("term", "Amplification relative to the network's mean", "log10"),
        number("mw_term", "Its mean over frequency, in magnitude units"),
        number("mw_term_error", "Standard error of that mean"),
        integer("n_events", "Events behind it"),
    ),
)
