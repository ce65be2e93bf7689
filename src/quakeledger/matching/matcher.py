"""Gives each report its best candidate among the events, or a new one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.matching import evidence
from quakeledger.matching.evidence import Strength, Verdict
from quakeledger.matching.identifiers import (
    can_name_event,
    is_serial,
    name_from_time,
    unique_name,
)
from quakeledger.matching.index import Entry, Event, EventIndex
from quakeledger.matching.origins import (
    OriginEstimate,
    OriginRecord,
    reported_origins,
    stored_origins,
)
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import grouped

# Two files number their events alike if this share of the common numbers agree in time.
SAME_NUMBERING = 0.9
# A second candidate whose cost is within this of the best makes a match doubtful.
CLEAR_LEAD = 0.5
EXACT_FIT = 0.01


@dataclass(frozen=True)
class Match:
    """`parent` is the stored run that holds the origin which the report was compared with."""

    event_id: str
    matched_by: str
    doubt: str | None = None
    parent: str | None = None


class _Claim(NamedTuple):
    """A report that is waiting for its event."""

    position: int
    report: ReportedEvent
    estimates: list[OriginEstimate]

    @property
    def main(self) -> OriginEstimate:
        return self.estimates[0]


class _Candidate(NamedTuple):
    verdict: Verdict
    entry: Entry

    @property
    def order(self) -> tuple[int, float, int]:
        return self.verdict.strength, round(self.verdict.cost, 9), self.entry.event.number


def match_reports(
    snapshot: Snapshot, reports: Sequence[ReportedEvent], label: str | None
) -> list[Match]:
    """One match per report. The order in which files are given does not matter."""
    index = EventIndex()
    for stored in stored_origins(snapshot):
        index.add(*stored)
    claims = [_Claim(i, report, reported_origins(report)) for i, report in enumerate(reports)]
    matches: dict[int, Match] = {}
    for group in _groups(claims):
        matches |= _GroupMatcher(index, group, label).match()
    return [matches[position] for position in range(len(reports))]


def _groups(claims: list[_Claim]) -> list[list[_Claim]]:
    """Reports that compete for events: one series of IDs, or else one file.

    The most telling groups come first, so that they make and name the events.
    """
    groups = grouped(
        sorted(claims, key=lambda c: (c.report.sha256, c.report.line or 0, c.position)),
        lambda claim: claim.main.series or claim.report.sha256,
    )
    return sorted(groups.values(), key=lambda group: min(_vagueness(c.main) for c in group))


def _vagueness(estimate: OriginEstimate) -> tuple[bool, ...]:
    return (
        estimate.time is None,
        estimate.date_only,
        not estimate.placed,
        not can_name_event(estimate.key),
        estimate.series is None,
    )


class _GroupMatcher:
    def __init__(self, index: EventIndex, claims: list[_Claim], label: str | None) -> None:
        self._index = index
        self._claims = claims
        self._label = label
        self._numbered_alike = self._files_numbered_alike()

    def match(self) -> dict[int, Match]:
        """The surest matches go first, so that a near neighbour cannot take their events."""
        return {c.position: self._settle(c) for c in sorted(self._claims, key=self._urgency)}

    def _urgency(self, claim: _Claim) -> tuple[float, ...]:
        candidates = self._candidates(claim)
        if candidates and candidates[0].verdict.strength < Strength.KEPT_APART:
            return candidates[0].order[:2]
        return (Strength.KEPT_APART, *_vagueness(claim.main))

    def _settle(self, claim: _Claim) -> Match:
        candidates = self._candidates(claim)
        if candidates and candidates[0].verdict.strength < Strength.KEPT_APART:
            match = _joined(claim, candidates)
        else:
            match = Match(self._new_name(claim), "new", _doubt_apart(candidates))
        report = claim.report
        row = self._index.by_row.get((report.sha256, report.line, claim.main.key), ())
        if row and self._is_corrected(claim, row[-1]) and row[-1].event.event_id != match.event_id:
            moved = f"moved from {row[-1].event.event_id} to {match.event_id} by its correction"
            match = replace(match, doubt=match.doubt or moved)
        source = OriginRecord(report.sha256, report.line, self._label, None)
        for estimate in claim.estimates:
            self._index.add(match.event_id, estimate, source).files.add(report.sha256)
        return match

    def _new_name(self, claim: _Claim) -> str:
        estimate, reported = claim.main, (claim.report.reported_id or "").strip()
        serial = estimate.key if estimate.key and is_serial(estimate.key) else None
        if can_name_event(estimate.key):
            name = reported
        elif (time := estimate.likely_time) is not None:
            name = name_from_time(time, estimate.date_only)
            name += f"-{serial}" if serial and estimate.date_only else ""
        elif serial and serial not in self._index.events:
            name = serial
        else:
            name = f"{self._label or claim.report.sha256[:8]}-{serial or claim.report.line or 1}"
        return unique_name(name, self._index.events)

    def _candidates(self, claim: _Claim) -> list[_Candidate]:
        """Each event that the report could join, once, the likeliest first."""
        found = [c for c in self._by_name(claim) if claim.report.sha256 not in c.entry.event.files]
        found = [
            _Candidate(Verdict(Strength.SAME_ROW_CORRECTED, c.verdict.cost), c.entry)
            if self._is_corrected(claim, c.entry)
            else c
            for c in found
            if not self._is_corrected(claim, c.entry) or self._only_in_earlier_version(c.entry)
        ]
        if not any(candidate.verdict.strength <= Strength.SAME_ID for candidate in found):
            near = self._by_time_and_place(claim)
            found += [c for c in near if not self._is_corrected(claim, c.entry)]
        best: dict[Event, _Candidate] = {}
        for candidate in sorted(found, key=lambda candidate: candidate.order):
            best.setdefault(candidate.entry.event, candidate)
        return list(best.values())

    def _is_corrected(self, claim: _Claim, entry: Entry) -> bool:
        """Whether this is the label's earlier version of the row, at another time or place."""
        new, old, source = claim.main, entry.estimate, entry.source
        if not (
            source.run_id and self._label and (source.label, old.key) == (self._label, new.key)
        ):
            return False
        if new.key is None and (source.sha256, source.line) != (
            claim.report.sha256,
            claim.report.line,
        ):
            return False
        apart = evidence.separation(new, old)
        return bool(apart.seconds or (apart.km or 0) > evidence.SURE_KM)

    def _by_name(self, claim: _Claim) -> Iterator[_Candidate]:
        new, report = claim.main, claim.report
        for entry in self._index.by_row.get((report.sha256, report.line, new.key), ()):
            if entry.estimate[:-1] == new[:-1]:
                yield _Candidate(Verdict(Strength.SAME_ROW, 0), entry)
            elif self._label is not None and entry.event.labels == {self._label}:
                yield _Candidate(Verdict(Strength.SAME_ROW_CORRECTED, 0), entry)
        if new.key is None:
            return
        for entry in self._index.by_id.get(new.key, ()):
            verdict = (
                self._by_number(claim, entry) if is_serial(new.key) else self._by_id(new, entry)
            )
            if verdict:
                yield _Candidate(verdict, entry)

    def _by_id(self, new: OriginEstimate, entry: Entry) -> Verdict:
        verdict = evidence.by_id(new, entry.estimate)
        if verdict.strength == Strength.KEPT_APART and self._only_in_earlier_version(entry):
            return Verdict(Strength.SAME_ROW_CORRECTED, verdict.cost)
        untimed = evidence.time_gap_s(new, entry.estimate) is None
        if untimed and verdict.strength == Strength.SAME_ID and self._same_study(entry.source):
            return verdict._replace(doubt=None)
        return verdict

    def _only_in_earlier_version(self, entry: Entry) -> bool:
        stored = entry.source.run_id is not None
        return stored and self._label is not None and entry.event.labels == {self._label}

    def _same_study(self, source: OriginRecord) -> bool:
        """Or the same compilation, whose studies are stored under a label each."""
        if source.run_id is None or source.sha256 == self._claims[0].report.sha256:
            return True
        return self._label is not None and source.label == self._label

    def _by_number(self, claim: _Claim, entry: Entry) -> Verdict | None:
        """A serial number counts only where something else ties the two files together."""
        new, old = claim.main, entry.estimate
        apart = evidence.separation(new, old)
        same_study = self._same_study(entry.source)
        if apart.seconds is None:
            if same_study or (apart.km is not None and apart.km <= evidence.SAME_PLACE_KM):
                return Verdict(Strength.SAME_ID, apart.cost)
            doubt = "only the number is the same; tables of one study belong in one command"
            return Verdict(Strength.KEPT_APART, apart.cost, doubt)
        if not (new.date_only or old.date_only):
            return Verdict(Strength.SAME_ID, apart.cost) if apart.within(1) else None
        if (claim.report.sha256, entry.source.sha256) not in self._numbered_alike:
            return None
        if not apart.seconds and apart.within(1):
            return Verdict(Strength.SAME_ID, apart.cost)
        doubt = "the two tables are numbered alike, but differ on its date or place"
        return Verdict(Strength.SAME_ID if same_study else Strength.PLAUSIBLE, apart.cost, doubt)

    def _files_numbered_alike(self) -> set[tuple[str, str | None]]:
        agree: dict[tuple[str, str | None], list[tuple[bool, int]]] = defaultdict(list)
        same_study = set()
        for claim in self._claims:
            new = claim.main
            if new.key is None or new.time is None or not is_serial(new.key):
                continue
            for entry in self._index.by_id.get(new.key, ()):
                if (gap_s := evidence.time_gap_s(new, entry.estimate)) is not None:
                    files = claim.report.sha256, entry.source.sha256
                    agree[files].append((gap_s == 0, int(new.time // 86400)))
                    if self._same_study(entry.source):
                        same_study.add(files)
        # Within a day or two, any two lists of a swarm agree on every date.
        return {
            files
            for files, pairs in agree.items()
            if sum(same for same, _ in pairs) >= SAME_NUMBERING * len(pairs)
            and (files in same_study or len({day for _, day in pairs}) > 2)
        }

    def _by_time_and_place(self, claim: _Claim) -> Iterator[_Candidate]:
        for new in claim.estimates:
            for entry in self._index.near(new):
                if claim.report.sha256 in entry.event.files:
                    continue
                if new.key in entry.event.ids_by_series.get(new.series or "", {new.key}):
                    verdict = evidence.by_time_and_place(new, entry.estimate)
                else:
                    verdict = evidence.despite_two_ids(new, entry.estimate)
                if verdict:
                    yield _Candidate(verdict, entry)


def _joined(claim: _Claim, candidates: list[_Candidate]) -> Match:
    (verdict, entry), *others = candidates
    doubt = verdict.doubt
    if others and not doubt and _fits_nearly_as_well(others[0].verdict, verdict):
        doubt = f"{others[0].entry.event.event_id} fits nearly as well"
    by_id = claim.main.key and verdict.strength not in (Strength.CLOSE, Strength.PLAUSIBLE)
    event_id = entry.event.event_id
    return Match(
        event_id,
        "id" if by_id else "time_and_place",
        doubt and f"joined to {event_id}: {doubt}",
        entry.source.run_id,
    )


def _fits_nearly_as_well(rival: Verdict, best: Verdict) -> bool:
    if rival.strength != best.strength or best.strength == Strength.SAME_ROW:
        return False
    return rival.cost <= best.cost + (CLEAR_LEAD if best.cost > EXACT_FIT else EXACT_FIT)


def _doubt_apart(candidates: list[_Candidate]) -> str | None:
    if not candidates:
        return None
    verdict, entry = candidates[0]
    return f"kept apart from {entry.event.event_id}: {verdict.doubt}"
