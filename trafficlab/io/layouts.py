"""The layouts that well-known tools write: for each, a signature and the options it implies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from trafficlab.core.errors import Notice, doubt


@dataclass(frozen=True)
class Timing:
    """A log's durations, and the end of a request at which it is stamped."""

    units: Mapping[str, str]
    """The unit of each column of durations. ``service=True`` takes the first."""
    stamp: str = "start"
    waits: bool = True
    """Whether the durations are response times, which include any wait for a server."""
    guessed: bool = False
    """Whether other tools write the same layout with another unit."""
    keep: Mapping[str, str] = field(default_factory=dict)
    """The cells of the rows that hold the durations, where other rows are the requests."""


@dataclass(frozen=True)
class KnownLayout:
    """One tool's output. Any one of ``header``, ``holder`` and ``line`` recognises it."""

    name: str
    says: str = ""
    """What the reading means, for a note; or why there is none, if ``refused``."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of ``tl.load``. The caller's own win, and the reader infers the rest."""
    header: tuple[str, ...] = ()
    """Columns that a table must all have, whatever their case and punctuation."""
    holder: tuple[str, ...] = ()
    """Keys that a JSON object must all have. The last holds the rows."""
    columns: tuple[str, ...] = ()
    """Names for the cells of rows that are bare JSON lists."""
    beside: Mapping[str, str] = field(default_factory=dict)
    """Columns to add, each with the path of its one cell in the JSON object."""
    zero: tuple[str, ...] = ()
    """Where the Unix time of time zero is: paths in the object to add up, or a line's pattern."""
    line: str = ""
    """The pattern of a line of text. Its groups are the columns."""
    ending: str = ""
    """A pattern that follows ``line`` in most lines. A line without it is a record too."""
    opening: str = ""
    """A pattern that the top of the text must show too, where ``line`` is not proof enough."""
    chatter: str = ""
    """The pattern of lines that the tool writes beside its records."""
    keep: Mapping[str, str] = field(default_factory=dict)
    """Patterns for the cells of the rows that count, unless ``where=`` names the column."""
    events: str = ""
    """What arrives."""
    is_series: bool = False
    """Whether rows are steps, whose values are amounts unless they are named as rates."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The units of the columns that ``size=`` may choose."""
    timing: Timing | None = None
    unknown: str = ""
    """What stands for a size that was not measured."""
    lasts: str = ""
    """The column of each step's length, where the final step may be cut short."""
    partial: Notice | None = None
    """The warning for sizes with a plus sign, which were logged before they were complete."""
    day_first: bool | None = None
    every_digit: bool = False
    """Whether values are never rounded, so that whole ones are counts."""
    thins_out: bool = False
    """Whether older rows are averaged over longer steps."""
    refused: bool = False


def _arrivals(time: str, size: Any = False, **more: Any) -> dict[str, Any]:
    return {"kind": "times", "time": time, "size": size, **more}


def _series(time: str, size: str, **more: Any) -> dict[str, Any]:
    return {"kind": "counts", "time": time, "size": size, **more}


def _metric(time: str, size: str, **more: Any) -> dict[str, Any]:
    """Amounts, rates or running totals: to imply a kind would silence the doubts about which."""
    return {"time": time, "size": size, **more}


def _words(*names: str, cell: str) -> str:
    return r"^\s*" + r"\s+".join(f"(?P<{name}>{cell})" for name in names) + r"\s*$"


_K6 = "Each row of the metric http_reqs is one request, stamped when its response was complete."
_ANY_METRIC = "It does not say what the values measure; `kind=` does."
_HAPROXY = r"\[(?P<time>\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d\.\d+)\] \S+ \S+/\S+ "
_HAPROXY_SIZE = r"(?P<size>\+?\d+) "
_LOGGED_EARLY = doubt(
    "logged-early",
    "HAProxy's option logasap wrote each line before the response was complete, so sizes are too "
    "small.",
    "Log without it, or use `size=False`.",
)
_HAPROXY_CHATTER = r"(?:Proxy|Server|Stopping \w+|backend) \S+ (?:started|stopped|is |in |has no)"
_MRTG = ("mean_in", "mean_out", "max_in", "max_out")
_SWF = (
    *("job", "submit_time", "wait", "run", "processors", "cpu", "memory", "asked_processors"),
    *("asked_run", "asked_memory", "status", "user", "group", "program", "queue", "partition"),
    *("preceding_job", "think"),
)

_CLOCKED = r"\[(?P<time>[^\]]*\d\d:\d\d:\d\d[^\]]*)\]"
_COMMON = rf'{_CLOCKED}\s+(?:\S+\s+){{0,3}}".*?"\s+(?:\d{{3}}|-)\s+(?P<size>[^\s"]+)'
_FIELDS = r'(?:\s+(?:"[^"]*"|[^\s"]+))*?\s+(?:\w+=)?"?'
_ENVOY = rf'^{_CLOCKED} ".*?" \d+ [-A-Z,]+ (?:\S+ \S+ ".*?" )?\d+ (?P<size>\d+) (?P<duration>\S*)'
_SQUID = r"^(?P<time>\d{9,10}\.\d+)\s+(?P<duration>\d+)\s+\S+\s+[A-Z_]+/\d{3}\s+(?P<size>\S+)"
_ELB = r'(?P<time>\S+Z) (?:\S+ ){4}(?P<duration>\S+) \S+ (?:\d{3}|-) \S+ \d+ (?P<size>\d+) "'
_REQUESTS = "Each arrival is a request, and its size is that of the response."

SIZE_FIELDS = {
    "frame len": "whole frames on the wire",
    "frame cap len": "only the bytes that the capture kept",
    "ip len": "IP packets, without the link's header",
    "ipv plen": "IPv6 payloads, without IP and link headers",
    "udp length": "UDP datagrams, without IP and link headers",
    "tcp len": "TCP payloads, without any header",
    "sc bytes": "the bytes of each response",
}
"""What the sizes are, by the words in the name that tshark or IIS gives their column."""

LAYOUTS = (
    KnownLayout(
        "a Mooncake trace",
        "Each row is one request, in milliseconds. Its lengths are tokens, which `size=` may "
        "choose.",
        _arrivals("timestamp", unit="ms"),
        header=("timestamp", "input_length", "output_length", "hash_ids"),
        events="requests",
        units={"input_length": "tokens", "output_length": "tokens"},
    ),
    KnownLayout(
        "k6's CSV",
        _K6,
        _arrivals("timestamp"),
        header=("metric_name", "timestamp", "metric_value"),
        keep={"metric_name": "http_reqs"},
        timing=Timing({"metric_value": "ms"}, "end", keep={"metric_name": "http_req_duration"}),
        events="requests",
    ),
    KnownLayout(
        "k6's JSON",
        _K6,
        _arrivals("data.time"),
        header=("type", "metric", "data.time", "data.value"),
        keep={"type": "Point", "metric": "http_reqs"},
        timing=Timing({"data.value": "ms"}, "end", keep={"metric": "http_req_duration"}),
        events="requests",
    ),
    KnownLayout(
        "Locust's history",
        "The traffic is Requests/s in the Aggregated rows. Locust averages it over ten "
        "seconds, so shorter bursts do not show.",
        _series("Timestamp", "Requests/s"),
        header=("Timestamp", "User Count", "Name", "Requests/s"),
        keep={"Name": "Aggregated"},
        units={"Requests/s": "requests/s"},
    ),
    KnownLayout(
        "JMeter's results",
        "Each row is one sample, and its size is that of the response.",
        _arrivals("timeStamp", "bytes"),
        header=("timeStamp", "elapsed", "label", "responseCode"),
        timing=Timing({"elapsed": "ms", "Latency": "ms"}),
        events="requests",
    ),
    KnownLayout(
        "iperf3's JSON",
        "Each value is the bytes of all streams in one interval.",
        _series("sum.start", "sum.bytes", unit="s"),
        header=("sum.start", "sum.seconds", "sum.bytes", "sum.bits_per_second"),
        holder=("start", "intervals"),
        zero=("start.timestamp.timesecs", "start.test_start.omit"),
        keep={"sum.omitted": "(?i:false)?"},
        units={"sum.bytes": "bytes", "sum.bits_per_second": "bit/s", "sum.packets": "packets"},
        lasts="sum.seconds",
    ),
    *(
        KnownLayout(
            "an HTTP archive (HAR)",
            f"Each entry is one request, and its size is {what}.",
            _arrivals("startedDateTime", size),
            header=("startedDateTime", "request.url", size),
            holder=("version", "entries"),
            timing=Timing({"time": "ms", "timings.wait": "ms"}),
            events="requests",
            unknown="-1",
        )
        for size, what in (
            ("response._transferSize", "all the bytes of the response"),  # Chrome adds it
            ("response.bodySize", "the body of the response, as it was sent"),
        )
    ),
    KnownLayout(
        "a Prometheus range query",
        _ANY_METRIC,
        _metric("time", "value", unit="s"),
        holder=("metric", "values"),
        columns=("time", "value"),
        beside={"metric.__name__": "metric.__name__"},
        every_digit=True,
    ),
    KnownLayout(
        "a Datadog query",
        "Its unit, where it has one, says whether the values are rates.",
        _metric("time", "value", unit="ms"),
        holder=("metric", "pointlist"),
        columns=("time", "value"),
        beside={"unit": "unit.0.plural", "per": "unit.1.name"},
        every_digit=True,
    ),
    KnownLayout(
        "Grafana's series as rows",
        _ANY_METRIC,
        _metric("Time", "Value"),
        header=("Series", "Time", "Value"),
    ),
    KnownLayout(
        "Grafana's or Graphite's JSON",
        _ANY_METRIC,
        _metric("time", "value"),
        holder=("target", "datapoints"),
        columns=("value", "time"),
        beside={"target": "target"},
        every_digit=True,
    ),
    KnownLayout(
        "InfluxDB's annotated CSV",
        _ANY_METRIC,
        _metric("_time", "_value"),
        header=("result", "table", "_time", "_value"),
        every_digit=True,
    ),
    KnownLayout(
        "an MRTG log",
        'The values are mean rates in bytes a second; `size="mean_out"` reads the other direction.',
        _series("time", "mean_in", unit="s", kind="rates"),
        line=_words("time", *_MRTG, cell=r"\d+"),
        opening=r"\A\d{9,10} -?\d+ -?\d+ *\n\d{9,10} ",
        chatter=r"^\d+ -?\d+ -?\d+\s*$",
        units=dict.fromkeys(_MRTG, "bytes/s"),
        thins_out=True,
    ),
    KnownLayout(
        "the Standard Workload Format",
        "Each row is one job, which arrives when it is submitted.",
        _arrivals("submit_time", unit="s"),
        line=_words(*_SWF, cell=r"-?[\d.]+"),
        opening=r"(?m)^\s*;|\A(?:\s*\d+\s+\d+\s.*\s-1\s+-1 *(?:\n|\Z)){3}",
        chatter=r"^\s*;",
        zero=(r"^\s*;\s*UnixStartTime:\s*([1-9]\d{8,9})\b",),
        events="jobs",
        units={"run": "seconds", "cpu": "seconds", "processors": "processors"},
        timing=Timing({"run": "s", "cpu": "s", "asked_run": "s"}, waits=False),
        unknown="-1",
    ),
    *(
        KnownLayout(
            "CICFlowMeter's flows",
            f"Each row is one flow, and its size is its {what} both ways.",
            _arrivals("Timestamp", [length.format("Fwd"), length.format("Bwd")]),
            header=("Timestamp", length.format("Fwd"), length.format("Bwd")),
            events="flows",
            timing=Timing({"Flow Duration": "us"}, waits=False),
            day_first=True,
        )
        for length, what in (
            ("TotLen {} Pkts", "payload (whole frames, if the Python port wrote it)"),
            ("Total Length of {} Packet", "payload"),
            ("Total Length of {} Packets", "payload"),
        )
    ),
    KnownLayout(
        "HAProxy's HTTP log",
        "Each request arrives at its stamp in brackets, and its size is that of the response.",
        _arrivals("time", "size"),
        line=rf"{_HAPROXY}(?:-?\d+/){{3}}(?P<Tr>-?\d+)/(?:\+\d+|(?P<Ta>\d+)) -?\d+ {_HAPROXY_SIZE}",
        timing=Timing({"Tr": "ms", "Ta": "ms"}),  # the server's time, and the whole request's
        chatter=_HAPROXY_CHATTER,
        partial=_LOGGED_EARLY,
        events="requests",
    ),
    KnownLayout(
        "HAProxy's TCP log",
        "Each connection arrives at its stamp in brackets, and its size is the bytes sent back.",
        _arrivals("time", "size"),
        line=rf"{_HAPROXY}(?:-?\d+/){{2}}(?:\+\d+|(?P<Tt>\d+)) {_HAPROXY_SIZE}",
        timing=Timing({"Tt": "ms"}),
        chatter=_HAPROXY_CHATTER,
        partial=_LOGGED_EARLY,
        events="connections",
    ),
    KnownLayout(
        "Caddy's log",
        "Each access record is one request, stamped when it was complete, and its size is that of "
        "the response.",
        _arrivals("ts", "size"),
        header=("ts", "logger", "msg", "request.uri", "size", "status"),
        keep={"logger": r"http\.log\.access.*"},
        timing=Timing({"duration": "s"}, "end"),
        events="requests",
    ),
    KnownLayout(
        "vnStat's JSON",
        'The values are bytes received; `size="tx"` reads those sent.',
        _series("timestamp", "rx"),
        header=("date.year", "timestamp", "rx", "tx"),
        units={"rx": "bytes", "tx": "bytes"},
    ),
    KnownLayout(
        "sadf's network table",
        'The values are rates received; `size="txkB/s"` reads those sent. Its kB are 1,024 bytes.',
        _series("timestamp", "rxkB/s", kind="rates"),
        header=("interval", "timestamp", "IFACE", "rxkB/s"),
        units={
            f"{way}{what}/s": f"{unit}/s"
            for way in ("rx", "tx")
            for what, unit in (("kB", "KiB"), ("pck", "packets"))
        },
    ),
    KnownLayout(
        "ping's replies",
        "Each reply is one arrival, and its size is that of the ICMP message.",
        _arrivals("time", "size"),
        line=r"^\[(?P<time>\d+\.\d+)\] (?P<size>\d+) bytes from ",
        chatter=r"^(?:PING |--- |\d+ packets transmitted|rtt |round-trip )",
        events="packets",
    ),
    KnownLayout(
        "candump's log",
        "Each line is one CAN frame, with no size.",
        _arrivals("time", unit="s"),
        line=r"^\s*\((?P<time>\d+\.\d+)\) +(?P<interface>\S+) (?P<id>[0-9A-F]{3,8})#",
        events="frames",
    ),
    KnownLayout(
        "blkparse's events",
        "Each event Q is one request as it is queued, and its size is in sectors of 512 bytes.",
        _arrivals("time", "sectors", unit="s", missing="zero"),
        line=r"^\s*(?P<device>\d+,\d+) +\d+ +\d+ +(?P<time>\d+\.\d{9}) +\d+ +(?P<action>[A-Za-z]+) "
        r"+(?P<operation>[A-Z]+)(?: +\d+ \+ (?P<sectors>\d+))?",
        chatter=r"^(?:(?:CPU\d+|Total|Throughput|Events) \(|Skips|Input file|\s+(?:Read|Write|IO))",
        keep={"action": "Q"},
        events="requests",
        units={"sectors": "sectors"},
    ),
    KnownLayout(
        "iperf 2's CSV",
        "Its rows mix intervals, streams and totals, so it is not read. Record with iperf3 --json.",
        line=r"^\d{14}(?:\.\d+)?,[^,]*,\d+,[^,]*,\d+,-?\d+,[\d.]+-[\d.]+,\d+,\d+",
        refused=True,
    ),
    KnownLayout(
        "ping's report",
        "It holds round-trip times, but no times of arrival. Record with ping -D, which adds them.",
        line=r"^\d+ bytes from .*seq=\d+|^Reply from \S+ .*time[=<]\d+ms",
        refused=True,
    ),
    KnownLayout(
        "iperf's report as text",
        "Its figures are rounded, change their unit and are mixed with totals, so it is not read. "
        "Record with iperf3 --json.",
        line=r"^\[ *(?:\d+|SUM)\]\S* +[\d.]+ *- *[\d.]+ +sec +[\d.]+ \w?Bytes",
        refused=True,
    ),
    KnownLayout(
        "InfluxDB's line protocol",
        "It mixes measurements and fields, so it is not read. Export a query's result as CSV.",
        line=r"^[\w.-]+(?:,[^ =]+=[^ ]+)* [^ =]+=\S+ \d{19}$",
        refused=True,
    ),
    KnownLayout(
        "sar's report",
        "It mixes tables, devices and averages, so it is not read. Export the network's table with "
        "sadf -d FILE -- -n DEV, where FILE is the binary one that sar -o wrote.",
        line=r"^\d\d:\d\d:\d\d(?: [AP]M)?\s+\S+\s+[\d.,]+\s",
        opening=r"\ALinux \S+ \(",
        refused=True,
    ),
    *(
        KnownLayout(name, _REQUESTS, line=line, ending=ending, timing=timing, events="requests")
        for name, line, ending, timing in (
            ("Envoy log", _ENVOY, "", Timing({"duration": "ms"})),
            # nginx's $request_time has three decimals, and Apache's %D is whole microseconds.
            (
                "web server log",
                _COMMON,
                rf'{_FIELDS}(?P<duration>\d+\.\d{{3}})"?(?:\s|$)',
                Timing({"duration": "s"}, "end"),
            ),
            (
                "web server log",
                _COMMON,
                rf'{_FIELDS}(?P<duration>\d+(?:\.\d+)?(?:[mu]?s)?)"?\s*$',
                Timing({"duration": "us"}, guessed=True),
            ),
            ("web server log", _COMMON, "", None),
            ("Squid log", _SQUID, "", Timing({"duration": "ms"}, "end")),
            ("AWS ELB log", rf"^{_ELB}", "", Timing({"duration": "s"})),
            (
                "AWS ELB log",
                rf"^\w+ {_ELB}",
                "",
                Timing({"duration": "s"}, "end"),
            ),  # an Application one
        )
    ),
    KnownLayout(
        "IIS log", header=("s-ip", "time-taken"), timing=Timing({"time-taken": "ms"}, "end")
    ),
    KnownLayout(
        "nginx's variables",
        header=("remote_addr", "request_time"),
        timing=Timing({"request_time": "s", "upstream_response_time": "s"}, "end"),
    ),
    *(
        KnownLayout(
            "Zeek log",
            what and f"Each arrival is a connection; its size is its {what}, both ways.",
            {"size": list(header)} if what else {},
            header=header,
            events="connections",
            timing=Timing({"duration": "s"}, waits=False),
        )
        for header, what in (
            (("orig_ip_bytes", "resp_ip_bytes"), "IP bytes"),
            (("orig_bytes", "resp_bytes"), "payload bytes"),
            (("ts", "id.orig_h"), ""),
        )
    ),
    KnownLayout(
        "Wireshark packet list",
        "Sizes are whole frames on the wire.",
        header=("No.", "Time", "Protocol", "Length"),
    ),
    KnownLayout("Wireshark packet list", header=("No.", "Time", "Protocol")),
    KnownLayout("Wireshark I/O graph", header=("Interval start",), is_series=True),
)
