"""Every format that `ingest` recognises by content."""

import re

from quakeledger.ingest.events import (
    cmtsolution,
    event_lists,
    geojson,
    hypo71,
    hypoinverse,
    ndk,
    nonlinloc,
    nordic,
    other_bulletins,
    pick_lists,
    quakeml,
    snuffler,
    sourcespec,
)
from quakeledger.ingest.events import isola as isola_event
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations import gain_list, isola, pole_zero, seed, station_list, stationxml
from quakeledger.ingest.waveforms import asdf, miniseed, others, sac
from quakeledger.schema.errors import InputError, QuakeledgerError

# The first that recognises a file reads it.
FORMATS: tuple[Format, ...] = (
    miniseed.FORMAT,
    seed.FULL_SEED,
    seed.DATALESS,
    sac.FORMAT,
    asdf.FORMAT,
    stationxml.FORMAT,
    quakeml.FORMAT,
    *other_bulletins.FORMATS,
    *seed.XML_FORMATS,
    geojson.FORMAT,
    snuffler.FORMAT,
    hypoinverse.FORMAT,
    ndk.FORMAT,
    cmtsolution.FORMAT,
    nonlinloc.HYPOCENTRES,
    nonlinloc.OBSERVATIONS,
    nordic.FORMAT,
    hypo71.PHASES,
    hypo71.SUMMARY,
    sourcespec.FORMAT,
    isola_event.FORMAT,
    isola.STATIONS,
    event_lists.FDSN_TEXT,
    event_lists.USGS_CSV,
    pick_lists.FORMAT,
    seed.RESP,
    isola.POLE_ZERO,
    pole_zero.FORMAT,
    station_list.FORMAT,
    gain_list.FORMAT,
    event_lists.PLAIN,
    *others.FORMATS,
)
# Formats that are told by their start, so that the refusal can name the cause.
_CONVERT = "convert it to miniSEED"
_UNREAD = {
    r"\x80[\x02-\x05].{0,40}obspy": (
        f"is a Python pickle, which can run code and is never opened; {_CONVERT}"
    ),
    r"43981 ": (
        f"is the header of a Seismic Handler Q pair, whose samples lie in another file; {_CONVERT}"
    ),
    r"\S+ +\S+ +-?\d+\.\d{5} +-?\d+ +-?\d+ +\d{7} ": (
        f"is a CSS wfdisc, which points to other files; {_CONVERT}"
    ),
    r"\s*\S*[A-Z]\S*[ \t]+[\d.]+([ \t]+\d+){5}([ \t]+-?[\d.]+){2,7}[ \t]*\r?\n": (
        "looks like CAP's weight file; give it to `tensor` as --weights"
    ),
}


def recognise(source: InputFile) -> Format | None:
    return next((format for format in FORMATS if format.recognises(source)), None)


def known_but_unread(source: InputFile) -> str | None:
    start = source.content[:200].decode("latin-1")
    causes = (cause for sign, cause in _UNREAD.items() if re.match(sign, start, re.DOTALL))
    return next(causes, None)


def read(format: Format, source: InputFile) -> Reading:
    """Raises InputError whatever is wrong: other programs' parsers fail in every possible way."""
    try:
        return format.read(source)
    except QuakeledgerError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{source.path} looks like {format.name}, but cannot be read ({cause}). "
            "Check that it is whole and unedited."
        ) from None
