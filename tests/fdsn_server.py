"""A loopback server that follows the FDSN specification, on simulated data."""

import io
from fnmatch import fnmatch
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import obspy
from obspy import UTCDateTime


def written(thing, format, **options):
    if not len(thing):
        return 204, b""
    content = io.BytesIO()
    thing.write(content, format=format, **options)
    return 200, content.getvalue()


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        self.answer(url.path.split("/")[2], dict(parse_qsl(url.query)))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.answer("dataselect", [line.split() for line in body.splitlines()])

    def answer(self, service, query):
        self.server.asked.append(service)
        status, content = self.server.trouble(service, query) or getattr(self, service)(query)
        self.send_response(status)
        if status == 429:
            self.send_header("Retry-After", "7")
        if status == 308:
            self.send_header("Location", self.server.url + self.path)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def event(self, query):
        start, end = (UTCDateTime(query.get(name, 0)) for name in ("starttime", "endtime"))
        found = [
            event
            for event in self.server.archive.events
            if start <= event.origins[0].time <= end
            or event.resource_id.id.endswith(query.get("eventid", "?"))
        ]
        if len(found) > self.server.max_events:
            return 413, b"Error 413: too many events"
        return written(obspy.Catalog(found), "QUAKEML")

    def station(self, query):
        inventory = self.server.archive.inventory.select(station=query["station"]).copy()
        for station in (station for network in inventory for station in network):
            patterns = query["channel"].split(",")
            station.channels = [c for c in station if any(fnmatch(c.code, p) for p in patterns)]
        if not inventory.get_contents()["channels"]:
            return 204, b""
        return written(inventory, "STATIONXML", level=query["level"])

    def dataselect(self, lines):
        if len(lines) > self.server.max_lines:
            return 413, b"Error 413: too much data"
        stream = obspy.Stream()
        for _, station, _, channel, start, end in lines:
            traces = self.server.archive.stream.select(station=station, channel=channel)
            stream += traces.slice(UTCDateTime(start), UTCDateTime(end))
        return written(stream, "MSEED")

    def log_message(self, *_):
        pass
