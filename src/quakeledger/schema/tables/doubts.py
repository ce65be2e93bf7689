"""A last check on computed results, against what else the catalogue knows."""

from collections.abc import Callable

from quakeledger.schema.columns import EVENT_ID, LABEL, View, text
from quakeledger.schema.reported import EARTHQUAKE_TYPES

# In magnitude units. Mw is near 2/3 ML + 1 below ML 3, and in many regions up to 0.4 under ML
# above that. Beyond 6, the other scales saturate.
FAR_FROM_CATALOGUE, FAR_FROM_FELLOWS = 0.8, 1.0
STRESS_DROP_RANGE_MPA = (0.001, 300)
_COMPUTED = ("spectral", "decompose", "ratio", "tensor", "magnitude")
_IS_COMPUTED = f'SEMI JOIN (FROM runs WHERE "current" AND kind IN {_COMPUTED}) USING (label)'

_SIZES = {
    "source_parameters": "SELECT label, event_id, 'Mw', mw, stress_drop_mpa FROM source_parameters",
    "moment_tensors": "SELECT label, event_id, 'Mw', mw, NULL FROM moment_tensors WHERE preferred",
    "magnitudes": "SELECT label, event_id, 'ML', magnitude, NULL FROM magnitudes",
}
_EPOCHS = {
    table: f"SELECT label, event_id, unnest(epoch_ids) AS epoch_id FROM {table}"
    for table in ("spectra", "tensor_traces", "station_magnitudes")
} | {"pick_residuals": "SELECT label, event_id, epoch_id FROM pick_residuals"}
_RESULTS = """
    WITH results AS (
        FROM ({sizes}) AS sizes(label, event_id, scale, size, stress_drop_mpa) {computed}
        JOIN (
            SELECT event_id, magnitude, magnitude_type, event_type,
                   coalesce(magnitude_type ILIKE 'mw%', false) AS by_moment FROM {events}
        ) USING (event_id)
    )"""
_OF_SIZES = f"""
    SELECT label, event_id, 'far_from_catalogue' AS code, NULL::VARCHAR AS subject,
           format('{{}} {{:.2f}} is far from the catalogue''s {{}} {{:.1f}}: check the gains, the '
                  'origin and the band', scale, size, coalesce(magnitude_type, 'magnitude'),
                  magnitude) AS message
    FROM results
    WHERE size + {FAR_FROM_CATALOGUE}
          < least(magnitude, if(scale = 'ML' AND by_moment, 1.5 * (magnitude - 1), NULL),
                  if(scale = 'ML' AND magnitude > 6, 6, NULL),
                  if(scale = 'Mw' AND NOT by_moment,
                     greatest(magnitude / 1.5 + 1, magnitude - 0.4), NULL))
       OR size - {FAR_FROM_CATALOGUE}
          > greatest(magnitude, if(scale = 'Mw' AND NOT by_moment, magnitude / 1.5 + 1, NULL),
                     if(scale = 'Mw' AND NOT by_moment AND magnitude > 6, magnitude + 1, NULL))
    UNION ALL
    SELECT label, event_id, 'absurd_stress_drop', NULL,
           format('a stress drop of {{:.2g}} MPa is hardly physical: check the gains and the band',
                  stress_drop_mpa)
    FROM results
    WHERE stress_drop_mpa NOT BETWEEN {STRESS_DROP_RANGE_MPA[0]} AND {STRESS_DROP_RANGE_MPA[1]}
    UNION ALL
    SELECT label, event_id, 'not_an_earthquake', NULL,
           format('its source calls it ''{{}}''; --where can choose by event_type', event_type)
    FROM results WHERE event_type NOT IN {EARTHQUAKE_TYPES}"""
_OF_EPOCHS = """
    SELECT DISTINCT label, event_id, 'metadata', name, doubt
    FROM ({epochs}) JOIN (
        SELECT epoch_id, concat_ws('.', network, station, location, channel) AS name, doubt
        FROM stations_history WHERE doubt IS NOT NULL
    ) USING (epoch_id)"""
_OF_TABLES = {
    "spectra": """
    SELECT label, event_id, 'unmatched_picks', NULL,
           format('none of its picks is at a recording station (one is at {}), so arrivals '
                  'were predicted; see --aliases', example)
    FROM (SELECT label, event_id FROM spectra GROUP BY ALL HAVING max(len(pick_ids)) = 0)
    JOIN (
        SELECT event_id, min(station) AS example FROM picks WHERE wave IS NOT NULL GROUP BY ALL
        HAVING NOT bool_or(station IN (SELECT station FROM waveforms))
    ) USING (event_id)""",
    "station_magnitudes": f"""
    SELECT label, event_id, 'odd_channel', concat_ws('.', network, station, location, channel),
           format('its ML is {{:+.1f}} from the other channels'': check its gain', excess)
    FROM (
        SELECT *, ml - median(ml) OVER (
            PARTITION BY label, event_id ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
            EXCLUDE CURRENT ROW) AS excess
        FROM station_magnitudes WHERE used
    ) WHERE abs(excess) > {FAR_FROM_FELLOWS}""",
}


def doubts_sql(source: Callable[[str], str | None], events: str = "events", kind: str = "") -> str:
    """The doubts about some tables' rows, or nothing. Each table costs time to plan.

    `source` gives what to read in a table's place, if anything. `kind` is that of the run that
    wrote it all, if one did.
    """

    def union(by_table: dict[str, str]) -> str:
        return " UNION ALL ".join(
            sql.replace(f"FROM {table}", f"FROM {rows}")
            for table, sql in by_table.items()
            if (rows := source(table))
        )

    sizes, epochs = union(_SIZES), union(_EPOCHS)
    computed = "" if kind in _COMPUTED else _IS_COMPUTED
    parts = [
        sizes and _RESULTS.format(sizes=sizes, events=events, computed=computed) + _OF_SIZES,
        epochs and _OF_EPOCHS.format(epochs=epochs),
        union(_OF_TABLES),
    ]
    rows = " UNION ALL ".join(filter(None, parts))
    return rows and f"FROM ({rows}) AS found(label, event_id, code, subject, message)"


DOUBTS = View(
    "doubts",
    "One row per label, event and reason to doubt a computed result",
    (
        LABEL,
        EVENT_ID,
        text("code", "far_from_catalogue, absurd_stress_drop, not_an_earthquake, metadata..."),
        text("subject", "The channel that it concerns; NULL for the whole event"),
        text("message", "The doubt in words, with its size"),
    ),
    doubts_sql(lambda table: table),
)
