"""`fetch`: download from FDSN services, ingest what came, and record what was asked."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow as pa

from quakeledger.catalog.store import Store
from quakeledger.ingest.fdsn import NO_DATA, OK, Answer, Provider
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.driver import Stored, commit
from quakeledger.runs.fetch import requests
from quakeledger.runs.fetch.requests import Channel, Target
from quakeledger.runs.ingest import ingest
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.errors import NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.schema.fetch_request import FetchRequest
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Input, Run
from quakeledger.schema.tables.fetching import FETCH_QUERIES


@dataclass
class _Haul:
    """The answers to ingest, and what could not be had."""

    answers: list[Answer] = field(default_factory=list)
    rejections: list[Row] = field(default_factory=list)
    restricted: set[str] = field(default_factory=set)

    def leave_out(self, subject: str, code: str, reason: str, **columns: str) -> None:
        row = {"stage": "fetch", "subject": subject, "code": code, "reason": reason}
        self.rejections.append(row | columns)

    def miss(self, subject: str, answer: Answer, channel: Channel) -> None:
        is_empty = answer.status in (OK, NO_DATA) and not answer.problem
        if is_empty and answer.service == "dataselect" and ".".join(channel) in self.restricted:
            code, reason = "restricted", "its data are restricted, and `fetch` cannot log in"
        elif is_empty:
            code, reason = "no_data", "the server has no data for it"
        else:
            code, reason = "request_failed", answer.problem or "the server refuses it as too large"
        self.leave_out(subject, code, reason, **channel._asdict())


def fetch(
    store: Store, request: FetchRequest, folder: Path | None, refresh: bool, execution: Execution
) -> Result:
    folder = (folder or store.path / "downloads").absolute()
    catalogue = Provider(request.provider, folder, refresh)
    archive = Provider(request.data_provider, folder, refresh)
    if request.where:
        origins = store.snapshot().select_events(request.where).to_pylist()
    else:
        with store.writing():  # makes the catalogue, or fails before anything is downloaded
            pass
        origins = requests.event_origins(catalogue, request)
    if not origins:
        raise NoResultError("No event meets the request. Widen the time, place or magnitudes.")

    haul = _Haul(list(catalogue.answers))
    if request.stations and (targets := _targets(origins, request, haul)):
        _fetch_recordings(archive, request, targets, haul, execution)
    files = sorted({folder / answer.file for answer in haul.answers if answer.file})
    ingested = ingest(store, files, execution) if files else None
    answers = catalogue.answers + archive.answers
    parent = None if ingested is None else ingested.run
    stored = _record(store, request, answers, haul.rejections, parent)
    return _describe(request, answers, haul, ingested, stored)


def _prepare(request: Request) -> Work:
    """A server's answers cannot be computed again, so a replay restores the record of them."""
    journal = json.loads(request.content(request.inputs[0]))

    def fill(output: Output) -> str:
        output.write("fetch_queries", _query_rows(journal["answers"]))
        output.write("rejections", journal["rejections"])
        return f"{counted(len(journal['answers']), 'request')} to {request.settings['provider']}"

    return Work(fill, determinants="answers")


KIND = Kind("fetch", 1, _prepare, ("fetch_queries",))


def _targets(origins: list[Row], request: FetchRequest, haul: _Haul) -> list[Target]:
    before, after = (timedelta(seconds=s) for s in (request.before_s, request.length_after_s))
    targets = []
    for origin in origins:
        name, time = f"event {origin['event_id']}", origin["time"]
        if None in (time, origin["latitude"], origin["longitude"]):
            haul.leave_out(name, "no_origin", "it has no time or no place")
        else:
            place = origin["latitude"], origin["longitude"]
            targets.append(Target(name, *place, time - before, time + after))
    return sorted(targets, key=lambda target: target.start)


def _fetch_recordings(
    archive: Provider,
    request: FetchRequest,
    targets: list[Target],
    haul: _Haul,
    execution: Execution,
) -> None:
    listed = requests.channel_epochs(archive, request, targets)
    epochs, haul.restricted = listed.rows.get("stations", []), set(listed.restricted)
    wanted: set[Channel] = set()
    with execution.progress("Fetching events", len(targets)) as advance:
        for target in targets:
            channels = requests.channels_near(target, epochs, request.max_distance_km)
            if not channels:
                reason = f"no such channel was open within {request.max_distance_km:g} km"
                haul.leave_out(target.name, "no_station", reason)
            elif request.waveforms:
                channels = _fetch_waveforms(archive, target, channels, haul)
            wanted.update(channels)
            advance()
    stations = requests.by_station(wanted)
    with execution.progress("Fetching responses", len(stations)) as advance:
        for channels in stations:
            haul.answers.append(answer := requests.responses(archive, channels, targets))
            for channel in () if answer.file else channels:
                haul.miss("response", answer, channel)
            advance()


def _fetch_waveforms(
    archive: Provider, target: Target, channels: list[Channel], haul: _Haul
) -> list[Channel]:
    """Gives the channels that had data."""
    delivered = set()
    for asked, answer in requests.waveforms(archive, channels, target.start, target.end):
        haul.answers.append(answer)
        segments = archive.read(answer).rows.get("waveforms", [])
        came = {Channel(*(row[name] for name in Channel._fields)) for row in segments}
        for channel in sorted(set(asked) - came):
            haul.miss(f"waveform of {target.name}", answer, channel)
        delivered |= came
    return sorted(delivered)


def _query_rows(answers: list[Row]) -> list[Row]:
    names = [column.name for column in FETCH_QUERIES.own_columns]
    return [
        {name: answer[name] for name in names} | {"time": datetime.fromisoformat(answer["time"])}
        for answer in answers
    ]


def _record(
    store: Store,
    request: FetchRequest,
    answers: list[Answer],
    rejections: list[Row],
    ingested: Run | None,
) -> Stored:
    content = json.dumps({"answers": list(map(asdict, answers)), "rejections": rejections}).encode()
    settings = json.loads(json.dumps(asdict(request), default=datetime.isoformat))
    settings["after_s"] = request.length_after_s
    journal = Input.of_content("queries", request.provider, content, "json")
    asked = Request(store.snapshot(), None, settings, inputs=[journal])
    return commit(
        KIND, asked, replace(_prepare(asked), parents=[ingested.run_id] if ingested else [])
    )


def _describe(
    request: FetchRequest,
    answers: list[Answer],
    haul: _Haul,
    ingested: Result | None,
    stored: Stored,
) -> Result:
    by_service = [
        {
            "service": service,
            "requests": len(group),
            "with data": sum(answer.file is not None for answer in group),
            "failed": sum(answer.problem is not None for answer in group),
            "MB": sum(answer.size_bytes or 0 for answer in group) / 1e6,
        }
        for service in dict.fromkeys(answer.service for answer in answers)
        for group in [[answer for answer in answers if answer.service == service]]
    ]
    warnings = list(ingested.warnings) if ingested is not None else []
    reasons = Counter(row["reason"] for row in haul.rejections)
    warnings += [f"{n:,} left out (see `rejections`): {why}" for why, n in reasons.most_common(5)]
    if any(answer.problem for answer in answers):
        warnings.append("Run the same command again to retry the requests that failed.")
    last = "dataselect" if request.waveforms else "station" if request.stations else "event"
    return Result(
        pa.Table.from_pylist(_query_rows(list(map(asdict, answers)))),
        [Section("", pa.Table.from_pylist(by_service))],
        [*(ingested.notes if ingested is not None else []), stored.note],
        warnings,
        run=stored.run,
        ok=any(answer.file and answer.service == last for answer in haul.answers),
    )
