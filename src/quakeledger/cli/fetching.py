"""Data from web services."""

from pathlib import Path
from typing import Annotated, Any

import typer

from quakeledger.cli.app import command


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


@command(
    "fetch",
    "fetch --provider INGV --start 2016-10-30 --end 2016-10-31 --min-magnitude 5",
    "fetch --provider USGS --event-id nc73225421 --data-provider NCEDC",
    'fetch --provider GEOFON --where "magnitude > 4" --channel "HH?"',
    calls=lambda catalog: (
        lambda no_waveforms, **rest: catalog.fetch(waveforms=not no_waveforms, **rest)
    ),
)
def fetch(
    provider: Annotated[str, _option("NAME|URL", "The data centre, as ObsPy names it, or a URL.")],
    start: Annotated[str | None, _option("TIME", "Events from this time (UTC).")] = None,
    end: Annotated[str | None, _option("TIME", "Events up to this time.")] = None,
    event_id: Annotated[str | None, _option("ID", "One event, by the provider's ID.")] = None,
    where: Annotated[
        str | None, _option("SQL", "Recordings of the catalogue's own events that meet this.")
    ] = None,
    min_magnitude: Annotated[float | None, _option("M", "Smallest event.")] = None,
    max_magnitude: Annotated[float | None, _option("M", "Largest event.")] = None,
    latitude: Annotated[float | None, _option("DEG", "Centre of the events' region.")] = None,
    longitude: Annotated[float | None, _option("DEG", "Centre of the events' region.")] = None,
    radius_km: Annotated[float | None, _option("KM", "Radius of that region.")] = None,
    event_type: Annotated[str | None, _option("TYPES", "Only these, such as earthquake.")] = None,
    picks: Annotated[bool, typer.Option("--picks", help="Ask for the events' picks too.")] = False,
    data_provider: Annotated[
        str | None, _option("NAME|URL", "Another centre for stations and waveforms.")
    ] = None,
    network: Annotated[str, _option("CODES", "Networks, with commas and wildcards.")] = "*",
    station: Annotated[str, _option("CODES", "Stations.")] = "*",
    location: Annotated[str, _option("CODES", "Location codes.")] = "*",
    channel: Annotated[str, _option("CODES", "Channels.")] = "BH?,EH?,HH?,SH?",
    max_distance_km: Annotated[float, _option("KM", "Farthest station from an event.")] = 200.0,
    before_s: Annotated[float, _option("S", "Seconds before the origin time.")] = 60.0,
    after_s: Annotated[
        float | None, _option("S", "Seconds after it. Default: 60 + farthest distance / 2.5 km/s.")
    ] = None,
    events_only: Annotated[
        bool, typer.Option("--events-only", help="No stations and no waveforms.")
    ] = False,
    no_waveforms: Annotated[
        bool, typer.Option("--no-waveforms", help="Events and station metadata only.")
    ] = False,
    output: Annotated[
        Path | None, _option("DIR", "Where files go. Default: downloads/ in the catalogue.")
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for what was already downloaded.")
    ] = False,
) -> None:
    """Get events, stations and waveforms from FDSN web services."""
