"""Data from web services."""

from datetime import datetime
from pathlib import Path

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result


class Fetching(CatalogBase):
    def fetch(
        self,
        provider: str,
        *,
        start: str | datetime | None = None,
        end: str | datetime | None = None,
        event_id: str | None = None,
        where: str | None = None,
        min_magnitude: float | None = None,
        max_magnitude: float | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        radius_km: float | None = None,
        event_type: str | None = None,
        picks: bool = False,
        data_provider: str | None = None,
        network: str = "*",
        station: str = "*",
        location: str = "*",
        channel: str = "BH?,EH?,HH?,SH?",
        max_distance_km: float = 200.0,
        before_s: float = 60.0,
        after_s: float | None = None,
        events_only: bool = False,
        waveforms: bool = True,
        output: str | Path | None = None,
        refresh: bool = False,
    ) -> Result:
        """Download and ingest events, and the stations and waveforms near them.

        `provider` is a data centre's name or URL. The result has a row per request.
        """
        from quakeledger.runs.fetch import fetch
        from quakeledger.schema.fetch_request import FetchRequest, utc_time

        request = FetchRequest(
            provider=provider,
            data_provider=data_provider or provider,
            start=utc_time(start, "--start"),
            end=utc_time(end, "--end"),
            event_id=event_id,
            where=where,
            min_magnitude=min_magnitude,
            max_magnitude=max_magnitude,
            latitude=latitude,
            longitude=longitude,
            radius_km=radius_km,
            event_type=event_type,
            picks=picks,
            network=network,
            station=station,
            location=location,
            channel=channel,
            max_distance_km=max_distance_km,
            before_s=before_s,
            after_s=after_s,
            stations=not events_only,
            waveforms=waveforms and not events_only,
        )
        folder = None if output is None else Path(output)
        return fetch(self._store, request, folder, refresh, self._execution())
