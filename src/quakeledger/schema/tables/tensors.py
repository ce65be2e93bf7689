"""Moment tensors, computed or published alike."""

from quakeledger.schema.columns import (
    AZIMUTH,
    EVENT_ID,
    INSTRUMENT,
    Column,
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

ELEMENTS = ("mrr_nm", "mtt_nm", "mpp_nm", "mrt_nm", "mrp_nm", "mtp_nm")

# The stem and ending of an interval's two columns, what it is of, and its unit.
_INTERVALS = (
    ("mw", "", "Mw", ""),
    ("strike1", "", "strike1, which may pass 0 or 360", "degrees"),
    ("dip1", "", "dip1, which may pass 90", "degrees"),
    ("rake1", "", "rake1, which may pass 180", "degrees"),
    ("iso", "_percent", "the isotropic share, if it was solved for", "%"),
    ("clvd", "_percent", "the CLVD share, if it was solved for", "%"),
    ("depth", "_km", "the centroid depth, among those tried", "km"),
    ("time_shift", "_s", "time_shift_s, among those tried", "s"),
)
# Of a preferred solution that was fitted to waveforms.
_POSTERIOR = (
    *(
        number(f"{stem}_{end}{ending}", f"{word} end of the 68% interval of {meaning}", unit)
        for stem, ending, meaning, unit in _INTERVALS
        for end, word in (("lo", "Lower"), ("hi", "Upper"))
    ),
    *(
        number(f"kagan_{n}_deg", f"{n}% of the posterior lies within this Kagan angle", "degrees")
        for n in (68, 95)
    ),
    number("iso_p_value", "Chance that errors alone would favour an isotropic part this much"),
    number("non_dc_p_value", "The same for any part that is not double couple"),
    flag("iso_significant", "Whether iso_p_value is below 0.005, whatever the method's constraint"),
    flag("non_dc_significant", "Whether non_dc_p_value is below 0.005"),
    texts("damped_elements", "What the prior damps, such as Mrt, or the combination Mrr+Mtt+Mpp"),
    samples("lune_grid_longitudes", "Longitudes of a grid over the whole lune", "degrees"),
    samples("lune_grid_latitudes", "Its latitudes", "degrees"),
    samples("lune_grid_misfits", "One minus the best variance reduction of each source type"),
)

MOMENT_TENSORS = Table(
    "moment_tensors",
    "One row per label, event and solution",
    (
        EVENT_ID,
        text("solution", "Names the solution among those of its label and event"),
        flag("preferred", "True for one solution of each label and event"),
        *(number(name, "Tensor element, up-south-east", "N m") for name in ELEMENTS),
        number("m0_nm", "Scalar moment: the Frobenius norm over root two, or as published", "N m"),
        number("mw", "Moment magnitude"),
        timestamp("time", "Centroid time"),
        number("time_shift_s", "Centroid time minus origin time", "s"),
        number("latitude", "Centroid latitude", "degrees"),
        number("longitude", "Centroid longitude", "degrees"),
        number("depth_km", "Centroid depth", "km"),
        *(
            number(f"{angle}{plane}", f"{angle.title()} of nodal plane {plane}", "degrees")
            for plane in (1, 2)
            for angle in ("strike", "dip", "rake")
        ),
        *(
            number(f"{axis}_{angle}", f"{angle.title()} of the {axis.upper()} axis", "degrees")
            for axis in "tnp"
            for angle in ("azimuth", "plunge")
        ),
        number("iso_percent", "Isotropic share, signed", "%"),
        number("clvd_percent", "CLVD share, signed", "%"),
        number("dc_percent", "Double-couple share", "%"),
        number("lune_longitude", "Gamma of Tape and Tape (2012)", "degrees"),
        number("lune_latitude", "Delta of Tape and Tape (2012)", "degrees"),
        number("variance_reduction", "Share of the data's variance explained, from 0 to 1"),
        number("misfit", "The misfit that the method minimised"),
        number("condition_number", "Condition number of the inversion"),
        integer("n_stations", "Stations used"),
        text("mw_formula", "Name of the formula that links Mw and M0"),
        ORIGIN_ID,
        integer("line", "For a published value: its line in the file"),
        text("model", "The velocity model or set of Green's functions"),
        number("north_km", "Centroid's offset from the epicentre", "km"),
        number("east_km", "Centroid's offset from the epicentre", "km"),
        number("depth_penalty", "Share by which `misfit` is raised for leaving the origin's depth"),
        integer("n_traces", "Traces used"),
        number("gap_deg", "Largest azimuthal gap between the stations used", "degrees"),
        text("quality", "Of a preferred solution: good, fair or poor"),
        texts("caveats", "Of a preferred solution: the reasons to doubt it, worst first"),
        integer("preferred_plane", "1 or 2, if its source says which plane is the fault"),
        flag("sign_settled", "False for envelopes with no polarity: P and T may be swapped"),
        integer("n_polarities", "First motions that it was checked against"),
        integer("n_polarities_wrong", "Those that contradict the solution"),
        *_POSTERIOR,
    ),
)


def _of_tensors(*names: str) -> list[Column]:
    by_name = {column.name: column for column in MOMENT_TENSORS.own_columns}
    return [by_name[name] for name in names]


_GROUP = text("group_name", "The data group; `all` if the method has none")
_TEST = text(
    "test",
    "What varies: trace, station, model, origin, centroid, group, family, powell, or "
    "powell_stalled for starts that ended far from the best; in tensor_ensemble also posterior, "
    "for draws from it",
)
_MATCHED = {
    "strike": "Strike of the plane that matches the preferred plane 1; it may pass 0 or 360",
    "dip": "Dip of that plane; above 90 if it has tipped past the vertical",
    "rake": "Rake of that plane; it may pass 180",
}
_READ = (
    timestamp("read_start", "Start of the samples read, noise and padding included"),
    timestamp("read_end", "End of the samples read"),
    ORIGIN_ID,
    texts("pick_ids", "The station's picks that gave a first motion"),
    texts("epoch_ids", "The channel epochs whose responses were removed"),
    texts("waveform_sha256s", "Hashes of the files read"),
)

TENSOR_TRACES = Table(
    "tensor_traces",
    "One row per trace of a preferred tensor, with its fit; unused ones are only predicted",
    (
        EVENT_ID,
        *INSTRUMENT,
        text("component", "Z (up), R or T"),
        _GROUP,
        flag("used", "Whether it was inverted"),
        number("epicentral_km", "Distance from the epicentre", "km"),
        AZIMUTH,
        number("snr", "Signal over noise in the band; NULL if too little precedes the event"),
        number("weight", "Its share of the weighted data's energy"),
        number(
            "shift_s", "Delay of the synthetic beyond the centroid time; Z and R share one", "s"
        ),
        number("variance_reduction", "One minus its misfit; negative if worse than silence"),
        number("correlation", "Of the observed and the synthetic trace"),
        number("amplitude_ratio", "Root mean square of the observed over the synthetic"),
        text("quantity", "What was fitted: displacement, or its envelope"),
        timestamp("start_time", "Time of the first sample"),
        timestamp("end_time", "Time of the last sample"),
        number("start_s", "Time of the first sample, from the origin time", "s"),
        number("step_s", "Sampling interval", "s"),
        samples("observed_m", "Filtered ground motion", "m"),
        samples("synthetic_m", "What the preferred solution predicts", "m"),
        *_READ,
    ),
)

TENSOR_READS = Table(
    "tensor_reads",
    "One row per instrument that a tensor run read, rejected ones too",
    (EVENT_ID, *INSTRUMENT, *_READ),
)

TENSOR_GROUPS = Table(
    "tensor_groups",
    "One row per event and data group: its band as chosen, and its fit",
    (
        EVENT_ID,
        _GROUP,
        flag("held_out", "True if it was only predicted"),
        number("fmin_hz", "Low corner", "Hz"),
        number("fmax_hz", "High corner", "Hz"),
        number("station_shift_max_s", "Bound on each station's shift", "s"),
        flag("greens_prefiltered", "Whether precomputed Green's functions came filtered"),
        number("half_duration_s", "Half-width of the triangular moment rate", "s"),
        number("weight", "Beta in equation 4 of Frietsch et al. (2018)"),
        integer("n_traces", "Traces inverted, or predicted if it is held out"),
        number("misfit", "Its misfit under the preferred solution"),
        number("single_misfit", "Its least misfit when inverted alone"),
    ),
)

TENSOR_ENSEMBLE = Table(
    "tensor_ensemble",
    "One row per solution of a robustness test, Powell search, near-best family or posterior",
    (
        EVENT_ID,
        _TEST,
        text("member", "Which one: what was left out, the model, the start, the rank..."),
        number("kagan_deg", "Kagan angle to the preferred solution", "degrees"),
        *(number(name, meaning, "degrees") for name, meaning in _MATCHED.items()),
        *_of_tensors(*ELEMENTS, "m0_nm", "mw", "depth_km", "time_shift_s", "model", "origin_id"),
        *_of_tensors("strike1", "dip1", "rake1", "strike2", "dip2", "rake2"),
        *_of_tensors("iso_percent", "clvd_percent", "dc_percent", "lune_longitude"),
        *_of_tensors("lune_latitude", "variance_reduction", "misfit"),
    ),
)

TENSOR_SPREADS = Table(
    "tensor_spreads",
    "One row per event and test: the range of its solutions in tensor_ensemble",
    (
        EVENT_ID,
        _TEST,
        integer("n_solutions", "Solutions of the test"),
        number("kagan_median_deg", "Median Kagan angle to the preferred solution", "degrees"),
        number("kagan_max_deg", "Largest such angle", "degrees"),
        *(
            number(f"{end}_{name}", f"{word} {meaning}", unit)
            for name, meaning, unit in (
                *((angle, f"{angle}, with planes matched", "degrees") for angle in _MATCHED),
                ("dc_percent", "double-couple share", "%"),
                ("depth_km", "centroid depth", "km"),
                ("mw", "moment magnitude", ""),
            )
            for end, word in (("min", "Least"), ("max", "Greatest"))
        ),
    ),
)

FAULT_PLANES = Table(
    "fault_planes",
    "One row per preferred tensor: the nodal plane that its aftershocks favour",
    (
        EVENT_ID,
        integer("favoured_plane", "1 or 2; NULL if the aftershocks cannot tell"),
        text("verdict", "The same in words, with the reason"),
        integer("n_aftershocks", "Later events within the time and radius"),
        number("radius_km", "That radius", "km"),
        number("strike", "Strike of the aftershocks' plane", "degrees"),
        number("dip", "Its dip", "degrees"),
        number("uncertainty_deg", "95% of resampled planes lie within this angle", "degrees"),
        number("flatness", "The cloud's thickness over its width"),
        number("angle1_deg", "Angle to nodal plane 1", "degrees"),
        number("angle2_deg", "Angle to nodal plane 2", "degrees"),
        number("support", "Share of resampled planes that are nearer to the same nodal plane"),
        texts("aftershock_ids", "Those events"),
    ),
)
