"""Source parameters per event, computed or published alike."""

from quakeledger.schema.columns import EVENT_ID, Column, Table, flag, integer, number, text
from quakeledger.schema.tables.events import ORIGIN_ID

WAVE = text("wave", "P or S; a published fit may be of SV or SH")


def _estimate(stem: str, suffix: str, name: str, unit: str = "") -> tuple[Column, ...]:
    return (
        number(f"{stem}{suffix}", name, unit),
        number(f"{stem}_lo{suffix}", f"{name}: lower end of the 68% interval", unit),
        number(f"{stem}_hi{suffix}", f"{name}: upper end of the 68% interval", unit),
    )


SOURCE_PARAMETERS = Table(
    "source_parameters",
    "One row per label, event and wave",
    (
        EVENT_ID,
        WAVE,
        *_estimate("mw", "", "Moment magnitude"),
        *_estimate("m0", "_nm", "Seismic moment", "N m"),
        *_estimate("fc", "_hz", "Corner frequency", "Hz"),
        *_estimate("radius", "_m", "Source radius", "m"),
        *_estimate("stress_drop", "_mpa", "Static stress drop", "MPa"),
        integer("n_stations", "Stations behind the moment"),
        integer("n_resolved", "Stations whose corner was resolved"),
        flag("fc_resolved", "Whether the corner, and so radius and stress drop, is resolved"),
        text("fc_flag", "Why it is not: the commonest `fc_flag` of the event's fits"),
        flag("m0_resolved", "False if no station sees the plateau: the moment is a lower limit"),
        number("fc_at_least_hz", "Where the corner is unresolved: its lower limit", "Hz"),
        number("fc_at_most_hz", "Where the corner is unresolved: its upper limit", "Hz"),
        number("mw_sd", "Standard deviation of Mw among stations"),
        number("m0_error_factor", "Multiplicative scatter of the moment among stations"),
        number("fc_error_factor", "Multiplicative scatter of the corner frequency"),
        number("radius_error_factor", "Multiplicative scatter of the radius"),
        number("stress_drop_error_factor", "Multiplicative scatter of the stress drop"),
        number("t_star_s", "Attenuation along the path, t*", "s"),
        number("energy_j", "Radiated energy", "J"),
        number("apparent_stress_mpa", "Apparent stress", "MPa"),
        number("ml", "The catalogue or local magnitude that a study prints beside its results"),
        number("k", "The constant in radius = k v / fc"),
        text("k_velocity", "Which velocity is v: vp or vs"),
        number("vp_km_s", "P velocity at the source", "km/s"),
        number("vs_km_s", "S velocity at the source", "km/s"),
        number("density_kg_m3", "Density at the source", "kg/m3"),
        text("mw_formula", "Name of the formula that links Mw and M0"),
        text("averaging", "How stations were averaged: log, arithmetic or median"),
        ORIGIN_ID,
        integer("line", "For a published value: its line in the file"),
    ),
)
