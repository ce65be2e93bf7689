"""Stations, their responses, and the waveforms that they recorded."""

from quakeledger.schema.columns import (
    CHANNEL,
    Table,
    flag,
    integer,
    number,
    numbers,
    text,
    timestamp,
)

RESPONSE_ID = text("response_id", "Identifies the response by its content")
WAVEFORM_SHA256 = text("sha256", "Hash of the waveform file; `inputs` says where it is")

STATIONS = Table(
    "stations",
    "One row per channel epoch",
    (
        *CHANNEL,
        timestamp("start_time", "Start of the epoch; NULL if open"),
        timestamp("end_time", "End of the epoch; NULL if open"),
        number("latitude", "Latitude, north positive", "degrees"),
        number("longitude", "Longitude, east positive", "degrees"),
        number("elevation_m", "Elevation as stated: the sensor's, or the ground's", "m"),
        number("depth_m", "Depth of the sensor below the surface", "m"),
        number("ground_elevation_m", "The station's elevation, for a buried sensor", "m"),
        number("azimuth_deg", "Direction of positive motion, clockwise from north", "degrees"),
        number("dip_deg", "Direction of positive motion, down from horizontal", "degrees"),
        number("sampling_rate_hz", "Sampling rate that the metadata states", "Hz"),
        text("sensor", "Description of the sensor"),
        text("input_units", "What the response takes in, as stated: M/S, NM/S, M/S**2..."),
        number("sensitivity", "Overall gain as stated, in counts per input unit"),
        number("sensitivity_frequency_hz", "Where that gain holds", "Hz"),
        RESPONSE_ID,
        text("repair", "What was mended in the response as the file gave it; NULL if nothing"),
        text("doubt", "How the metadata contradict themselves; NULL if they do not"),
        flag("from_header", "Read from a waveform's header, and used only for want of better"),
        text("epoch_id", "Identifies the epoch by its content, response included"),
        text("sha256", "Hash of the file that described it"),
    ),
    qualify="row_number() OVER (PARTITION BY network, station, location, channel, start_time, "
    "CASE WHEN from_header THEN epoch_id END ORDER BY revision DESC) = 1",
)

RESPONSES = Table(
    "responses",
    "One row per stage of an instrument response",
    (
        RESPONSE_ID,
        integer("stage", "Place in the chain, from 1"),
        text("kind", "poles_zeros, coefficients, list, gain, sensitivity or unsupported"),
        text("variable", "What the transfer function is written in: rad/s, hz or z"),
        number("gain", "Gain of the stage"),
        number("gain_frequency_hz", "Where that gain holds", "Hz"),
        number("normalization", "Factor A0 of the poles and zeros"),
        number("normalization_frequency_hz", "Where A0 makes their amplitude 1", "Hz"),
        numbers("zeros_real", "Zeros, real parts"),
        numbers("zeros_imag", "Zeros, imaginary parts"),
        numbers("poles_real", "Poles, real parts"),
        numbers("poles_imag", "Poles, imaginary parts"),
        numbers("numerator", "Coefficients of the numerator, or of a FIR filter"),
        numbers("denominator", "Coefficients of the denominator"),
        text("symmetry", "odd or even, where `numerator` is the first half of a FIR filter"),
        number("input_rate_hz", "Sampling rate that enters a digital stage", "Hz"),
        number("correction_s", "Delay that the recorder took out of the time stamps", "s"),
        numbers("frequency_hz", "Frequencies of a listed response", "Hz"),
        numbers("amplitude", "Its amplitudes"),
        numbers("phase_deg", "Its phases", "degrees"),
    ),
    qualify="revision = min(revision) OVER (PARTITION BY response_id)",
)

WAVEFORMS = Table(
    "waveforms",
    "One row per trace segment",
    (
        *CHANNEL,
        timestamp("start_time", "Time of the first sample"),
        timestamp("end_time", "Time of the last sample"),
        number("sampling_rate_hz", "Sampling rate", "Hz"),
        integer("n_samples", "Number of samples"),
        text("recorded_id", "NET.STA.LOC.CHA as the file has it, before any alias"),
        text("units", "Ground motion given by --units: m, m/s, m/s2, or the same in cm or nm"),
        number("sensitivity", "Counts per unit given by --sensitivity"),
        text("header_epoch_id", "The row of `stations` that the file's own header gave"),
        timestamp(
            "event_time", "For a file cut for an event: its header's origin or reference time"
        ),
        text("format", "miniseed, miniseed-legacy, sac, asdf, or ObsPy's name of another"),
        WAVEFORM_SHA256,
    ),
    qualify="revision = max(revision) OVER (PARTITION BY sha256)",
)

EXCERPTS = Table(
    "excerpts",
    "One row per stored cut that stands in for a waveform file",
    (WAVEFORM_SHA256, text("excerpt_sha256", "Hash of the miniSEED file cut from it")),
)
