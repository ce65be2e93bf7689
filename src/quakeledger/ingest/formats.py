"""Every format that `ingest` recognises by content."""

from quakeledger.ingest.events import (
    cmtsolution,
    event_lists,
    hypo71,
    ndk,
    nonlinloc,
    nordic,
    pick_lists,
    quakeml,
    sourcespec,
)
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations import pole_zero, seed, station_list, stationxml
from quakeledger.ingest.waveforms import miniseed, sac
from quakeledger.schema.errors import InputError, QuakeledgerError

# The first that recognises a file reads it.
FORMATS: tuple[Format, ...] = (
    miniseed.FORMAT,
    seed.FULL_SEED,
    seed.DATALESS,
    sac.FORMAT,
    stationxml.FORMAT,
    quakeml.FORMAT,
    ndk.FORMAT,
    cmtsolution.FORMAT,
    nonlinloc.HYPOCENTRES,
    nonlinloc.OBSERVATIONS,
    nordic.FORMAT,
    hypo71.PHASES,
    hypo71.SUMMARY,
    sourcespec.FORMAT,
    event_lists.FDSN_TEXT,
    event_lists.USGS_CSV,
    pick_lists.FORMAT,
    seed.RESP,
    pole_zero.FORMAT,
    station_list.FORMAT,
)


def recognise(source: InputFile) -> Format | None:
    return next((format for format in FORMATS if format.recognises(source)), None)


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
