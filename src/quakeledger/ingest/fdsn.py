"""FDSN web services through ObsPy's client, with every answer kept on disk."""

import hashlib
import io
import json
import os
import re
import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.request import BaseHandler

from quakeledger.ingest import formats
from quakeledger.ingest.reader import InputFile, Reading
from quakeledger.schema.errors import InputError, NoResultError, suggest
from quakeledger.schema.run import digest

OK, NO_DATA, TOO_LARGE = 200, 204, 413
PERMANENT_REDIRECT = 308
# Some servers append this to an answer that they could not finish.
CUT_SHORT = b"#STREAMERROR"
# The USGS says so with status 400.
_TOO_MANY = re.compile(r"HTTP 400:.*exceeds search limit")
BUSY = (429, 502, 503, 504)
ATTEMPTS = 5
LONGEST_WAIT_S = 300
TIMEOUT_S = 120
# An answer about a time this recent may be incomplete, and is not reused.
SETTLING_TIME = timedelta(hours=1)
_SERVICES = {
    "event": ("get_events", "events", ".xml"),
    "station": ("get_stations", "stations", ".xml"),
    "dataselect": ("get_waveforms_bulk", "waveform", ".mseed"),
}


@dataclass(frozen=True)
class Answer:
    """`file` is relative to the folder of downloads. `problem` says why a request failed."""

    service: str
    url: str
    body: str | None
    time: str
    status: int
    file: str | None = None
    sha256: str | None = None
    size_bytes: int | None = None
    problem: str | None = None


class _Exchange(BaseHandler):
    """Notes what ObsPy's client keeps to itself: the address, status and Retry-After."""

    url = ""
    body: str | None = None
    status = 0
    retry_after: str | None = None

    def http_request(self, request: Any) -> Any:
        self.url, self.body = request.full_url, request.data and request.data.decode()
        self.status, self.retry_after = 0, None
        return request

    def http_response(self, request: Any, response: Any) -> Any:
        self.status, self.retry_after = response.status, response.headers.get("Retry-After")
        if response.status == PERMANENT_REDIRECT:  # ObsPy follows only the temporary kind
            response.code = PERMANENT_REDIRECT - 1
        return response

    https_request, https_response = http_request, http_response


class Provider:
    """One data centre. A request that was answered before is served from `folder`."""

    def __init__(self, name: str, folder: Path, refresh: bool = False) -> None:
        from obspy.clients.fdsn import Client
        from obspy.clients.fdsn.header import URL_MAPPINGS

        if "://" not in name and name.upper() not in URL_MAPPINGS:
            raise InputError(
                f"'{name}' is neither a known provider nor a URL. {suggest(name, URL_MAPPINGS)}"
            )
        try:
            base_url = re.sub(r"(?<!/)/fdsnws(/.*)?$", "", name)
            self._client = Client(base_url, timeout=TIMEOUT_S, _discover_services=False)
        except ValueError:
            raise InputError(
                f"'{name}' is not a provider's address. Write it as https://HOST[:PORT]."
            ) from None
        self._exchange = _Exchange()
        self._client._url_opener.add_handler(self._exchange)
        self._folder = folder
        self._refresh = refresh
        self.answers: list[Answer] = []

    def ask(self, service: str, until: datetime | None, **query: Any) -> Answer:
        """`until` is the latest time that the request is about, if that is known."""
        key = digest([self._client.base_url, service, query])
        receipt = self._folder / "receipts" / f"{key[:32]}.json"
        answer = None if self._refresh else self._earlier_answer(receipt, until)
        if answer is None:
            answer = self._download(service, query)
            if answer.problem is None:
                _write(receipt, json.dumps(asdict(answer)).encode())
        self.answers.append(answer)
        return answer

    def read(self, answer: Answer) -> Reading:
        if answer.file is None:
            return Reading()
        return _parse(answer.service, answer.url, (self._folder / answer.file).read_bytes())

    def _earlier_answer(self, receipt: Path, until: datetime | None) -> Answer | None:
        try:
            answer = Answer(**json.loads(receipt.read_bytes()))
            content = (self._folder / answer.file).read_bytes() if answer.file else None
            if until is None and content:  # asked for by ID, so its own time decides
                origins = (o for r in self.read(answer).reports for o in r.rows.get("origins", ()))
                until = max((time for o in origins if (time := o.get("time"))), default=None)
            settled = (
                until is not None and datetime.fromisoformat(answer.time) - SETTLING_TIME > until
            )
        except (OSError, ValueError, TypeError, InputError):
            return None
        intact = content is None or hashlib.sha256(content).hexdigest() == answer.sha256
        return answer if intact and settled else None

    def _download(self, service: str, query: dict[str, Any]) -> Answer:
        content, problem = self._patiently(service, query)
        seen = self._exchange
        now = datetime.now(UTC).isoformat(timespec="seconds")
        status = NO_DATA if seen.status == OK and not content else seen.status
        status = TOO_LARGE if _TOO_MANY.match(problem or "") else status
        facts = (service, seen.url, seen.body, now, status)
        if status != OK:
            return Answer(*facts, problem=None if status in (NO_DATA, TOO_LARGE) else problem)
        if CUT_SHORT in content[-512:]:
            return Answer(*facts, problem="the server broke off its answer")
        try:
            _parse(service, "the answer", content)
        except InputError as error:
            return Answer(*facts, problem=str(error))
        sha256 = hashlib.sha256(content).hexdigest()
        file = f"{service}/{sha256[:32]}{_SERVICES[service][2]}"
        _write(self._folder / file, content)
        return Answer(*facts, file, sha256, len(content))

    def _patiently(self, service: str, query: dict[str, Any]) -> tuple[bytes, str | None]:
        """The content, or else the server's reason. Waits while the server is busy."""
        from obspy.clients.fdsn.header import FDSNException

        seen = self._exchange
        for attempt in range(1, ATTEMPTS + 1):
            content = io.BytesIO()
            try:
                getattr(self._client, _SERVICES[service][0])(filename=content, **query)
                return content.getvalue(), None
            except (FDSNException, NotImplementedError, HTTPException, OSError, EOFError) as error:
                cause = " ".join(str(error).split())[:300]
            if seen.status not in (0, OK, *BUSY):  # with 0 or 200, the connection failed
                return b"", f"HTTP {seen.status}: {cause}"
            wait_s = _wait_s(seen.retry_after, attempt)
            if attempt == ATTEMPTS or wait_s > LONGEST_WAIT_S:
                break
            time.sleep(wait_s)
        raise NoResultError(
            f"{self._client.base_url} is busy or out of reach ({cause}). Check the address, or "
            "run the same command later: it resumes from what is already downloaded."
        )


def _wait_s(retry_after: str | None, attempt: int) -> float:
    """Retry-After is a number of seconds, or a date."""
    if retry_after and retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(parsedate_to_datetime(retry_after or "").timestamp() - time.time(), 0.0)
    except ValueError:
        return 2.0 ** (attempt - 1)


def _parse(service: str, name: str, content: bytes) -> Reading:
    source = InputFile(name, content)
    found = formats.recognise(source)
    if found is None or found.role != _SERVICES[service][1]:
        raise InputError(f"{name} is not what an FDSN {service} service sends.")
    return formats.read(found, source)


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, so that an interrupted fetch leaves nothing to mistake for an answer."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Free some space, or give another "
            "--output folder."
        ) from None
