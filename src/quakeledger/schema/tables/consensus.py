"""Many studies compared at once."""

from quakeledger.schema.columns import EVENT_ID, Table, flag, integer, number, numbers, text, texts

_STUDY = text("study", "Its label; with the wave, as in smith:P, if it has several")
_PARAMETER = text("parameter", "The view column compared: mw, fc_hz, stress_drop_mpa or depth_km")
# Mw is a logarithm already, and stays in its own units.
_UNIT = "log10; Mw; km for depth"

STUDY_TERMS = Table(
    "study_terms",
    "One row per study and parameter: how it departs from the consensus",
    (
        _STUDY,
        _PARAMETER,
        integer("n_events", "Its events that another study has too"),
        number("offset_log10", "Above the studies' mean, at the reference; for mw, in Mw", "log10"),
        number("scatter_log10", "Its own standard deviation; for mw, in Mw", "log10"),
        number("offset_km", "The offset, for depth", "km"),
        number("scatter_km", "The scatter, for depth", "km"),
        number("offset_error", "Standard error of the offset", _UNIT),
        number("scatter_error", "Standard error of the scatter", _UNIT),
        number("magnitude_trend", "Growth of the offset with a unit of magnitude", _UNIT),
        number("magnitude_trend_error", "Its standard error", _UNIT),
        number("depth_trend_per_km", "Growth of the offset with a km of depth", _UNIT),
        number("depth_trend_error", "Its standard error", _UNIT),
        number("reference_magnitude", "Where the offset holds: the events' median"),
        number("reference_depth_km", "Where the offset holds: the events' median", "km"),
        number("correlation", "With the other studies, event by event, once size is taken out"),
        number("agrees_above_magnitude", "Below this the agreement ends; NULL if it does not"),
        flag(
            "is_noise", "True if it agrees with no other study, while those agree; it gets no say"
        ),
        texts("unstated", "Conventions that it does not state, and that remain in its offset"),
        texts("shares_data_with", "Studies made from the same recordings or table"),
    ),
)

STUDY_PAIRS = Table(
    "study_pairs",
    "One row per two studies, in either order, and parameter",
    (
        _STUDY,
        text("other_study", "The other one"),
        text("parameter", "As in `study_terms`; or mechanism"),
        integer("n_events", "Events that both have"),
        number("correlation", "Event by event, once size is taken out"),
        number("kagan_deg", "For mechanism: the median Kagan angle", "degrees"),
    ),
)

CONSENSUS_EVENTS = Table(
    "consensus_events",
    "One row per event and parameter of a consensus",
    (
        EVENT_ID,
        _PARAMETER,
        number("magnitude", "The size that was taken out: the studies' Mw, else the catalogue's"),
        number("value", "The consensus", _UNIT),
        number("anomaly", "How far it lies above other events of its size", _UNIT),
        number("error", "Standard error of that", _UNIT),
        text("verdict", "high or low, if it stands out and every study puts it on that side"),
        texts("studies", "Those that have it"),
        numbers("departures", "Each one's value, less the consensus", _UNIT),
    ),
)
