"""One label's events, with what speaks against each."""

from functools import lru_cache

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.errors import InputError

COLUMNS = ["event_id", "time", "depth_km", "magnitude", "mw", "fc_hz", "stress_drop_mpa"]
COLUMNS += ["n_stations", "doubt"]
PAGE_ROWS = 100
# `doubt` adds up these weights. Scatter among stations breaks the ties.
_RANKED = """
    WITH results AS (
        FROM (
            SELECT event_id, mw, fc_hz, stress_drop_mpa, n_stations, mw_sd, fc_resolved
            FROM source_parameters WHERE label = $1
            UNION ALL BY NAME SELECT event_id, mw, n_stations, quality FROM moment_tensors
            WHERE label = $1 AND preferred
        ) QUALIFY row_number() OVER (PARTITION BY event_id ORDER BY mw) = 1
    ), reasons AS (
        SELECT event_id, 3 AS weight, replace(code, '_', ' ') AS reason FROM doubts WHERE label = $1
        UNION SELECT event_id, 2, replace(code, '_', ' ') FROM findings
              WHERE label = $1 AND severity <> 'info' AND NOT corrected
        UNION SELECT event_id, 1, 'doubtful match' FROM origins WHERE match_doubt IS NOT NULL
        UNION SELECT event_id, 2, 'no result' FROM rejections ANTI JOIN results USING (event_id)
              WHERE label = $1 AND code <> 'no_waveforms'
        UNION SELECT event_id, if(quality = 'poor', 3, 1), 'graded ' || quality FROM results
              WHERE quality <> 'good'
        UNION SELECT event_id, 2, 'stations disagree' FROM results WHERE mw_sd > 0.35
        UNION SELECT event_id, 1, 'few stations' FROM results WHERE n_stations < 3
        UNION SELECT event_id, 0.5, 'corner unresolved' FROM results WHERE NOT fc_resolved
    )
    SELECT event_id, time, latitude, longitude, depth_km, magnitude, simulated,
           results.* EXCLUDE (event_id), coalesce(doubt, 0)::DOUBLE AS doubt, reasons
    FROM events LEFT JOIN results USING (event_id) LEFT JOIN (
        SELECT event_id, sum(weight) AS doubt,
               string_agg(reason, ', ' ORDER BY weight DESC, reason) AS reasons
        FROM reasons GROUP BY event_id
    ) USING (event_id)
"""


class Listing:
    def __init__(self, snapshot: Snapshot, label: str | None) -> None:
        self._snapshot = snapshot
        self._rows = snapshot.query(_RANKED, [label or ""])
        # Paging, and stepping from event to event, ask for the same order again.
        self.arranged = lru_cache(maxsize=4)(self._arranged)

    def _arranged(self, sort: str, text: str, where: str) -> pa.Table:
        """`sort` is a column, with a minus sign to descend. `where` is the user's SQL."""
        if (column := sort.removeprefix("-")) not in COLUMNS:
            raise InputError(f"The list has no column '{column}'.")
        rows = self._rows
        if where.strip():
            rows = self._snapshot.confined.user_query(
                f"FROM listed WHERE (\n{where}\n)", listed=rows
            )
        return self._snapshot.query(
            f"""FROM listed WHERE $1 = '' OR contains(lower(concat_ws(' ', event_id,
                    strftime(time, '%Y-%m-%d %H:%M:%S'), reasons)), $1)
                OR event_id IN (SELECT event_id FROM decisions WHERE lower(other) = $1)
                ORDER BY {column} {"DESC" * (column != sort)} NULLS LAST, mw_sd DESC NULLS LAST,
                    event_id""",
            [text.strip().lower()],
            listed=rows,
        )
