"""The SPEC lines of a Nordic file: log10 moment in N m, stress drop in bar, radius in km."""

import re
from collections.abc import Collection

from quakeledger.ingest.events.records import number
from quakeledger.presentation.wording import counted
from quakeledger.schema.rows import Row

MPA_PER_BAR = 0.1
_RESULT = re.compile(
    r"MO(?P<moment>.{5}) ST(?P<stress>.{5}) OM.{5} [fF]0(?P<fc>.{5}) R(?P<radius>.{6}) "
    r"AL.{5} WI.{5} MW(?P<mw>.{5})"
)
_MEDIUM = re.compile(
    r"K (?P<kappa>.{5}) GD.{5} V(?P<wave>[PS])(?P<velocity>.{5}) DE(?P<density>.{5})"
)


def _value(field: str, scale: float = 1.0, ceiling: float | None = None) -> float | None:
    """For a number that does not fit, Fortran prints stars and SEISAN a ceiling."""
    value = None if "*" in field else number(field)
    return None if value is None or value == ceiling else round(value * scale, 9)


def _result(match: re.Match[str]) -> Row:
    log_moment = _value(match["moment"])
    return {
        "m0_nm": 10**log_moment if log_moment else None,
        "stress_drop_mpa": _value(match["stress"], MPA_PER_BAR, ceiling=999) or None,
        "fc_hz": _value(match["fc"], ceiling=99) or None,
        "radius_m": _value(match["radius"], 1000, ceiling=999) or None,
        "mw": _value(match["mw"]),
    }


def _station(line: str, picked: Collection[str]) -> str:
    """A fifth letter starts in column 6, where SEISAN before 2011 put A for automatic."""
    long, short = line[5:10].strip(), line[6:10].strip()
    return short if line[5] == "A" and long not in picked and short in picked else long


def spectral_rows(lines: list[str], picked: Collection[str]) -> dict[str, list[Row]]:
    """A fit for each station's pair of lines, and source parameters from the average.

    `picked` are the stations that have picks.
    """
    fits: list[Row] = []
    media: list[Row] = []
    average: Row = {}
    unread = 0
    for line in lines:
        result, medium = _RESULT.search(line), _MEDIUM.search(line)
        name = line[6:14].strip()
        if result and name == "AVERAGE":
            average |= _result(result)
        elif result and name == "SD":
            average["mw_sd"] = _value(result["mw"])
        elif result:
            station = _station(line, picked)
            fits.append(_result(result) | {"station": station, "instrument": line[10:12].strip()})
        elif medium and fits:
            wave = medium["wave"]
            fits[-1] |= {"wave": wave, "kappa_s": _value(medium["kappa"])}
            media.append(
                {
                    "wave": wave,
                    f"v{wave.lower()}_km_s": _value(medium["velocity"]),
                    "density_kg_m3": _value(medium["density"], 1000),
                }
            )
        else:
            unread += 1
    rows = {"fits": fits}
    if "m0_nm" in average:
        # SEISAN averages P and S together, so the wave is known only where all agree.
        common = dict(set.intersection(*(set(m.items()) for m in media))) if media else {}
        stations = len({fit["station"] for fit in fits}) or None
        conventions = {"n_stations": stations, "mw_formula": "seisan"}
        rows["source_parameters"] = [average | common | conventions]
    if unread:
        reason = f"{counted(unread, 'spectral line')} in a layout that is not known"
        rows["rejections"] = [
            {"stage": "ingest", "subject": "spectral lines", "code": "bad_record", "reason": reason}
        ]
    return rows
