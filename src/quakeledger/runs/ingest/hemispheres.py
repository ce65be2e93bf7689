"""East or west, for a bulletin that does not say, from where the stations are."""

from collections.abc import Sequence

import numpy as np

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import geodesic
from quakeledger.ingest.reader import Reading
from quakeledger.schema.rows import Row

# One side must be this near to a station, and the other this far from all.
NEAR_KM, FAR_KM = 300, 1000


def settle_hemispheres(
    snapshot: Snapshot, readings: Sequence[Reading], new_stations: Sequence[Row]
) -> None:
    """Turns the readings' unsigned longitudes west, or warns if the stations do not decide."""
    unsigned = [
        (reading, reports)
        for reading in readings
        if (reports := [report for report in reading.reports if report.longitude_unsigned])
    ]
    if not unsigned:
        return
    rows = [*snapshot.read("stations").to_pylist(), *new_stations]
    places = {(row["latitude"], row["longitude"]) for row in rows if row["latitude"] is not None}
    sites = np.array(list(places)).reshape(-1, 2).T
    for reading, reports in unsigned:
        origins = [report.tables["origins"][0] for report in reports]
        latitude, longitude = np.median([(o["latitude"], o["longitude"]) for o in origins], axis=0)
        east_km, west_km = (
            geodesic(latitude, side * longitude, *sites).distance_km.min() if places else np.inf
            for side in (1, -1)
        )
        if west_km < NEAR_KM and east_km > FAR_KM:
            for origin in origins:
                origin["longitude"] *= -1
        elif not (east_km < NEAR_KM and west_km > FAR_KM):
            reading.warnings.append(
                f"{reports[0].path} does not say east or west, no station settles it, and it was "
                "read as east. For west, put W between the degrees and minutes of the longitude."
            )
