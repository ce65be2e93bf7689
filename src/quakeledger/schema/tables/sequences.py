"""What `decompose` and `ratio` find beside source parameters."""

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
)

_FREQUENCIES = samples("frequency_hz", "Frequencies at which it was measured", "Hz")
_FREQUENCY = number("frequency_hz", "Frequency", "Hz")
_BAND = (
    number("band_lo_hz", "Lower end of the band", "Hz"),
    number("band_hi_hz", "Upper end of the band", "Hz"),
)

SOURCE_SPECTRA = Table(
    "source_spectra",
    "One row per label and event of a decomposition",
    (
        EVENT_ID,
        _FREQUENCIES,
        samples("event_term", "Before the correction; only differences have meaning", "log10"),
        samples("moment_spectrum", "After it; in N m unless the label has no moments", "log10"),
        samples("model", "The source model fitted to that", "log10"),
        number("near_source_t_star_s", "Attenuation near it, beyond the sequence's mean", "s"),
        number("misfit", "Root mean square of the residuals", "log10"),
        *_BAND,
    ),
)
SITE_TERMS = Table(
    "site_terms",
    "One row per label and instrument of a decomposition",
    (
        *INSTRUMENT,
        _FREQUENCIES,
        samples(
            "term", "Amplification and attenuation at the site, the correction included", "log10"
        ),
        integer("n_events", "Events behind it"),
    ),
)
PATH_TERMS = Table(
    "path_terms",
    "One row per label and travel time of a decomposition",
    (
        number("travel_time_s", "Travel time; terms are interpolated between these", "s"),
        _FREQUENCIES,
        samples("term", "Loss along the path, beyond the label's geometrical spreading", "log10"),
    ),
)
PATH_Q = Table(
    "path_q",
    "One row per label and frequency: Q from the path terms' fall with travel time",
    (
        _FREQUENCY,
        number("q", "Quality factor; NULL where amplitudes do not fall"),
        number("q_lo", "Lower end of its 68% interval"),
        number("q_hi", "Upper end; NULL if there is none"),
    ),
)
CORRECTION_SPECTRA = Table(
    "correction_spectra",
    "One row per label and frequency: what all event terms share, and was taken out of them",
    (
        _FREQUENCY,
        number("correction", "Event term over moment spectrum", "log10"),
        number("error", "Standard error of its shape", "log10"),
        number("corner_error", "What that error does to all corners alike", "log10"),
    ),
)
RATIOS = Table(
    "ratios",
    "One row per label and target: its ratios, stacked over stations and small events",
    (
        EVENT_ID,
        integer("n_small_events", "Small events stacked"),
        number("correlation", "Their median similarity to the target"),
        _FREQUENCIES,
        samples("stack", "The mean ratio, with the small events' sources taken out", "log10"),
        samples("model", "The target's source model, from a level of zero", "log10"),
        number("misfit", "Root mean square of their difference", "log10"),
        *_BAND,
        flag("simple", "False if the stack has a bump or notch that the model lacks"),
        number("azimuth_swing", "Size of a cosine through the stations' corners", "log10"),
        number("swing_azimuth_deg", "Where they are highest, as ahead of a rupture", "degrees"),
        flag("varies_with_azimuth", "Whether that swing is large and significant"),
    ),
)
RATIO_PAIRS = Table(
    "ratio_pairs",
    "One row per label, target and small event that was tried",
    (
        EVENT_ID,
        text("small_event_id", "The smaller earthquake, or empirical Green's function"),
        text(
            "dropped",
            "NULL if used; else few_stations, narrow_band, no_step, poor_fit, dissimilar or enough",
        ),
        number("separation_km", "Between the hypocentres", "km"),
        number("correlation", "Of the waveforms below the target's corner; median over stations"),
        integer("n_stations", "Stations that recorded both"),
        *_BAND,
        number("step", "How far the pair's own fit falls in that band", "log10"),
        number("misfit", "Root mean square of that fit's residuals", "log10"),
        number("fc_hz", "The target's corner from this pair alone", "Hz"),
        number("small_fc_hz", "The small event's corner; NULL if beyond the band or dropped", "Hz"),
        number("moment_ratio", "The target's moment over the small event's"),
        _FREQUENCIES,
        samples("ratio", "Stacked over stations", "log10"),
        samples("model", "Fitted with the target's one corner", "log10"),
    ),
)
RATIO_STATIONS = Table(
    "ratio_stations",
    "One row per label, target and instrument",
    (
        EVENT_ID,
        *INSTRUMENT,
        AZIMUTH,
        number("fc_hz", "The target's corner as seen there; NULL if beyond the band", "Hz"),
        *_BAND,
    ),
)
