import gzip
import io
import json
import os
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.io import capture_bytes as raw
from tests.notices import codes, holding, notice, refused, warned
from trafficlab.io.captures import packets as packet_window

NOW = raw.EPOCH * 10**9
FRAME = bytes(60)


def seconds(packets):
    return [(stamp - packets[0][0]) / 1e9 for stamp, _ in packets]


@pytest.fixture
def small_window(monkeypatch):
    monkeypatch.setattr(packet_window, "WINDOW_BYTES", 256)


def test_every_shared_capture_matches_tshark(shared):
    files = json.loads((shared / "formats/expected.json").read_text())["files"]
    assert len(files) == 13
    for name, expected in files.items():
        if not expected["packets"]:
            with refused("empty"):
                tl.load(shared / "formats" / name)
            continue
        trace = tl.load(shared / "formats" / name)
        assert (len(trace), trace.sizes.sum()) == (expected["packets"], expected["bytes"])
        assert trace.duration == pytest.approx(expected["duration"], abs=1e-12)
        skipped = notice("untimed-packets", count=expected["without_timestamp"])
        assert (skipped in trace.notices) == bool(expected["without_timestamp"])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nano", [False, True])
def test_pcap_in_either_byte_order_and_resolution(order, nano, small_window):
    packets = raw.office()
    trace = tl.load(raw.pcap(packets, order, nano))
    assert trace.times.tolist() == seconds(packets)
    assert trace.sizes.tolist() == [len(frame) for _, frame in packets]


def clocks():
    return b"".join(
        [
            raw.section(),
            raw.interface() + raw.interface(101, 9) + raw.interface(113, 0x80 | 10, raw.EPOCH),
            raw.packet(NOW // 1000, FRAME),
            raw.packet(NOW + 1, bytes(61), on=1),
            raw.block(0x7777, b"an unknown block"),
            raw.packet(512, bytes(62), on=2),
            raw.section(">") + raw.interface(1, 3, raw.EPOCH + 10, ">"),
            raw.packet(250, bytes(63), order=">", obsolete=True),
        ]
    )


def test_each_interface_and_section_keeps_its_own_clock(small_window):
    trace = tl.load(clocks())
    assert trace.times.tolist() == [0, 1e-9, 0.5, 10.25]
    assert trace.sizes.tolist() == [60, 61, 62, 63]


@pytest.mark.tool("tshark")
def test_clocks_and_pseudo_headers_agree_with_tshark(write, run):
    links = [*packet_window.PSEUDO_HEADER, 0, 9, 105, 127, 147, 220]
    tail = {144: b"\0\x17", 177: b"\0\x30"}
    more = raw.section() + b"".join(map(raw.interface, [*links, packet_window.ERF]))
    for at, link in enumerate(links):
        more += raw.packet(
            NOW // 1000 + 10**8 + at, bytes(14) + tail.get(link, bytes(2)) + FRAME, at
        )
    erf = struct.pack("<II", 2**31, raw.EPOCH + 200) + struct.pack(">BBHHH", 2, 0, 78, 0, 900)
    more += raw.packet(NOW // 1000 + 2 * 10**8, erf + bytes(62), len(links))
    erf_pcap = raw.pcap(
        [(NOW, erf + bytes(62)), (NOW, bytes(3) + b"\xc0" + erf[4:] + bytes(62))], link=197
    )
    for content in (clocks() + more, erf_pcap):
        path = write(content)
        lines = run("tshark", path, "-Tfields", "-eframe.time_epoch", "-eframe.len").splitlines()
        stamps, sizes = zip(*(map(Decimal, line.split()) for line in lines), strict=True)
        trace = tl.load(path)
        assert trace.times.tolist() == [float(stamp - stamps[0]) for stamp in stamps]
        assert trace.sizes.tolist() == list(sizes)


def test_a_nanosecond_survives_a_present_day_epoch():
    assert tl.load(raw.pcap([(NOW, FRAME), (NOW + 1, FRAME)], nano=True)).gaps.tolist() == [1e-9]


def test_a_header_only_capture_gives_wire_lengths():
    assert tl.load(raw.pcap([(NOW, bytes(1474))], snap=54)).sizes.tolist() == [1474]


@pytest.mark.parametrize("form", ["pcap", "pcapng", "gzip"])
def test_a_cut_capture_gives_its_whole_packets_and_a_warning(form):
    packets = raw.office(10)
    content = raw.pcap(packets)
    if form == "pcapng":
        content = raw.section() + raw.interface(1, 9) + b"".join(raw.packet(*p) for p in packets)
    content = gzip.compress(content, 0) if form == "gzip" else content
    with warned(notice("cut-off", packets=9)):
        trace = tl.load(content[:-30])
    assert trace.times.tolist() == seconds(packets[:9]) and "cut-off" in codes(trace)


def test_simple_packets_are_skipped_and_alone_are_refused():
    content = raw.section() + raw.interface() + raw.simple_packet(FRAME)
    with warned(notice("untimed-packets", count=1)):
        assert len(tl.load(content + raw.packet(5, FRAME))) == 1
    with refused(notice("empty", reasons=holding("Simple packets"))):
        tl.load(content)


def test_disorder_is_sorted_stably_and_ties_are_kept():
    stamps = [2, 1, 1, 3, 1]
    trace = tl.load(raw.pcap([(NOW + s * 10**9, bytes(60 + i)) for i, s in enumerate(stamps)]))
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 0, 0, 1, 2], [61, 62, 64, 60, 63])
    assert all(notice(code, count=2) in trace.notices for code in ("out-of-order", "equal-times"))


@pytest.mark.parametrize("stray", [10**9, NOW + 10**17])
def test_a_stray_stamp_is_a_warning_and_costs_no_bins(stray):
    packets = raw.office()
    content = raw.pcap([*packets[:20], (stray, FRAME), *packets[20:]])
    with warned("stray-times") as caught:
        trace = tl.load(content)
    ends = caught[0].values["start"], caught[0].values["stop"]
    assert (len(trace), len(trace.between(*map(int, ends)))) == (61, 60)
    with warned(notice("stray-times", fate="left out of the bins")):
        counts = tl.load(content, bin=0.01)
    assert counts.values.tolist() == tl.load(raw.pcap(packets)).bin(0.01).values.tolist()


@given(
    st.lists(st.integers(0, 3000), min_size=2, max_size=60).filter(lambda ms: np.ptp(ms) >= 100),
    st.sampled_from([0.001, 0.01, 0.03, 0.1]),
    st.sampled_from(["packets", "bytes"]),
)
def test_binning_while_reading_equals_binning_afterwards(milliseconds, step, of):
    content = raw.pcap([(NOW + ms * 10**6, bytes(40 + ms % 7)) for ms in milliseconds])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packet_window, "WINDOW_BYTES", 256)
        patch.setattr("trafficlab.io.events._MOST_PENDING_BINS", 5)
        counts = tl.load(content, bin=step, of=of)
    expected = tl.load(content).bin(step, of)
    assert (counts.values.tolist(), counts.step, counts.unit) == (
        expected.values.tolist(),
        step,
        of,
    )


def test_rotated_captures_join_in_time_order_whatever_their_names(write, tmp_path):
    packets = raw.office(90)
    whole = tl.load(raw.pcap(packets))
    parts = {"cap10": packets[:30], "cap1": packets[30:60], "cap2": packets[60:], "cap3": []}
    paths = [write(raw.pcap(part), name) for name, part in parts.items()]
    with ThreadPoolExecutor(2) as pool:
        for source, executor in ((tmp_path / "cap*", None), (paths[::-1], pool)):
            trace = tl.load(source, executor=executor)
            assert trace.times.tolist() == whole.times.tolist() and "out-of-order" not in codes(
                trace
            )
            counts = tl.load(source, bin=0.1, of="bytes", executor=executor)
            assert counts.values.tolist() == whole.bin(0.1, "bytes").values.tolist()


def test_progress_rises_to_one_and_can_cancel(small_window):
    content, seen = raw.pcap(raw.office()), []
    tl.load(content, bin=0.1, progress=lambda fraction, _: seen.append(fraction))
    assert seen == sorted(seen) and len(set(seen)) > 10 and seen[-1] == 1

    def cancel(fraction, message):
        raise tl.Cancelled

    with pytest.raises(tl.Cancelled):
        tl.load(content, progress=cancel)


def test_a_pipe_is_read_once():
    packets = raw.office()
    source, sink = os.pipe()

    def feed():
        with open(sink, "wb") as file:
            file.write(gzip.compress(raw.pcap(packets)))

    feeder = threading.Thread(target=feed)
    feeder.start()
    with open(source, "rb") as file:
        assert tl.load(file).times.tolist() == seconds(packets)
    feeder.join()


FILTERS = [
    ({"protocol": "TCP"}, [0, 1, 4]),
    ({"protocol": 17}, [2, 3]),
    ({"protocol": "ipv6"}, [3, 4]),
    ({"address": "192.0.2.1"}, [0, 1, 5]),
    ({"address": "192.0.2.0/24", "direction": "out"}, [0, 2, 5]),
    ({"address": "2001:db8::1", "direction": "in"}, [4]),
    ({"port": 4443}, [0, 1, 3, 4]),
    ({"port": 4443, "direction": "out"}, [1, 4]),
    ({"address": "192.0.2.1", "port": 4443, "direction": "in"}, [1]),
    ({"sender": "[2001:db8::1]:40002"}, [3]),
    ({"sender": "192.0.2.1", "receiver": "203.0.113.5"}, [5]),
]


@pytest.mark.parametrize(("link", "vlans"), [(1, 0), (1, 2), (113, 0), (276, 0), (101, 0), (0, 0)])
def test_filters_on_every_link(link, vlans):
    packets = raw.office(link=link, vlans=vlans)
    content = raw.pcap(packets, link=link, snap=96)
    for options, flows in FILTERS:
        kept = [packet for i, packet in enumerate(packets) if i % 6 in flows]
        trace = tl.load(content, **options)
        assert trace.times.tolist() == seconds(kept), options
        assert trace.sizes.tolist() == [len(frame) for _, frame in kept]
        assert notice("filtered-out", count=60 - len(kept)) in trace.notices


def test_direction_alone_is_the_one_that_the_capture_recorded():
    for link in (113, 276):
        content = raw.pcap(raw.office(link=link), link=link)
        assert [len(tl.load(content, direction=way)) for way in ("out", "in")] == [10, 50]
    flagged = b"".join(raw.packet(i, bytes(61 + i), flags=1 + i % 2) for i in range(3))
    assert tl.load(raw.section() + raw.interface() + flagged, direction="out").sizes.tolist() == [
        62
    ]
    with refused(notice("filter-matches-nothing", reasons=holding("direction is not recorded"))):
        tl.load(raw.pcap(raw.office()), direction="in")


def test_flows_are_the_largest_first_and_their_options_select_them():
    fragment = raw.framed(
        raw.ip_packet("192.0.2.9", "203.0.113.5", ports=(40_001, 40_053), fragment=185)
    )
    packets = [
        *raw.office(),
        (NOW + 10**10, fragment),
        (NOW + 10**11, bytes(12) + b"\x08\x06" + FRAME),
    ]
    source = io.BytesIO(raw.pcap(packets))
    flows = tl.io.flows(source)
    totals = [sum(len(frame) for _, frame in packets[i:60:6]) for i in range(6)]
    assert [flow.bytes for flow in flows] == [*sorted(totals, reverse=True), len(fragment)]
    assert "UDP [2001:db8::1]:40002 -> [2001:db8::2]:4443" in [flow.label for flow in flows]
    assert len(tl.io.flows(source, top=2)) == 2
    for flow in flows:
        again = tl.load(source, **json.loads(json.dumps(flow.options)))
        assert again.to_pandas().equals(flow.trace.to_pandas()) and len(again) == flow.packets
    with warned("headers-unread"):
        assert len(tl.load(source, port=40_053)) == 10


def test_a_capture_with_no_ip_has_no_flows():
    with warned("no-flows"):
        assert tl.io.flows(raw.pcap([(NOW, FRAME)], link=127)) == []


def patched(content, at, value):
    return content[:at] + struct.pack("<I", value) + content[at + 4 :]


NG = raw.section() + raw.interface()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            patched(raw.pcap(raw.office(3)), 32, 2**32 - 1),
            notice("damaged", cause=holding("claims a length of 4,294,967,295")),
        ),
        (
            patched(raw.pcap(raw.office(3)), 36, 2**32 - 1),
            notice("damaged", cause=holding("claims a length of 4,294,967,295")),
        ),
        (raw.pcap([])[:15], "cut-off"),
        (raw.pcap([]), "empty"),
        (raw.pcap([]) + bytes(1600), notice("empty", reasons=holding("nothing but zeros"))),
        (
            NG + patched(raw.packet(1, FRAME), 4, 2**32 - 4),
            notice("above-limit", field="record_bytes"),
        ),
        (NG + patched(raw.packet(1, FRAME), 4, 0), notice("damaged", cause=holding("too small"))),
        (
            NG + patched(raw.packet(1, FRAME), 20, 5000),
            notice("damaged", cause=holding("its block cannot have")),
        ),
        (
            NG + patched(raw.packet(1, FRAME), 88, 8),
            notice("damaged", cause="a block's two lengths differ"),
        ),
        (NG + raw.packet(1, FRAME, on=1), notice("damaged", cause=holding("not described"))),
        (NG + raw.packet(2**64 - 1, FRAME), notice("empty", reasons=holding("dated outside"))),
        (
            raw.section() + raw.interface(resolution=127),
            notice("damaged", cause=holding("impossible resolution")),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_lying_capture_is_refused_with_its_cause(content, cause):
    with refused(cause):
        tl.load(content)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protocol": "tpc"}, "unknown-choice"),
        ({"address": "example.org"}, "bad-address"),
        ({"port": 70_000}, notice("not-whole", name="port")),
        ({"port": 1}, "filter-matches-nothing"),
        ({"unit": "ms"}, notice("does-not-apply", what="a capture")),
        ({"of": "bytes"}, notice("does-not-apply", option="of")),
        ({"bin": 1e-12}, notice("above-limit", field="points")),
        ({"bin": 100}, "shorter-than-a-bin"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    with refused(cause):
        tl.load(raw.pcap(raw.office()), **options)


UDP = raw.ip_packet("192.0.2.1", "192.0.2.2")
WRAPPINGS = list(raw.wrappings(UDP))


def wrapped(name):
    return [(stamp, raw.wrappings(packet)[name][1]) for stamp, packet in raw.office(18, 101)]


@pytest.mark.parametrize("name", WRAPPINGS)
def test_filters_and_flows_in_every_wrapping(name):
    packets = wrapped(name)
    content = raw.pcap(packets, link=raw.wrappings(UDP)[name][0])
    for options, flows in FILTERS:
        trace = tl.load(content, **options)
        assert trace.times.tolist() == seconds([p for i, p in enumerate(packets) if i % 6 in flows])
        assert "headers-unread" not in codes(trace)
    assert [flow.packets for flow in tl.io.flows(content)] == [3] * 6


@pytest.mark.tool("tshark")
def test_every_wrapping_agrees_with_tshark(write, run):
    content = raw.section()
    for at, (name, (link, _)) in enumerate(raw.wrappings(UDP).items()):
        content += raw.interface(link, 9)
        content += b"".join(raw.packet(t + at * 10**10, frame, at) for t, frame in wrapped(name))
    path = write(content)
    for options, shown in [
        ({"port": 4443}, "tcp.port == 4443 || udp.port == 4443"),
        ({"protocol": 51}, "ah"),
    ]:
        sizes = run("tshark", path, "-Y", shown, "-Tfields", "-eframe.len").split()
        assert tl.load(path, **options).sizes.tolist() == list(map(int, sizes))


def test_a_frame_cut_anywhere_is_found_or_counted():
    for name, (link, frame) in raw.wrappings(UDP).items():
        content = raw.section() + raw.interface(link)
        content += b"".join(raw.packet(n, frame[:n]) for n in range(len(frame) + 1))
        with warned(notice("headers-unread", count=len(frame) - 24)):
            assert len(tl.load(content, port=53)) == 25, name


@pytest.mark.parametrize(("link", "rest"), [(166, b"\x03\x00\x21"), (204, b"\xff\x03\x00\x21")])
def test_ppp_gives_its_direction(link, rest):
    content = raw.pcap(
        [(NOW + i * 10**9, bytes([i > 0]) + rest + UDP) for i in range(3)], link=link
    )
    assert [len(tl.load(content, direction=way)) for way in ("in", "out")] == [1, 2]
    assert len(tl.load(content, port=53)) == 3


@pytest.mark.parametrize(
    ("link", "frame"),
    [
        (147, UDP),
        (1, raw.ethernet(0x88E5, bytes(8) + UDP)),
        (1, raw.ethernet(0x8847, b"\x00\x06\x51\x40" + bytes(4) + raw.framed(UDP))),
        (1, raw.ethernet(60, b"\xaa\xaa\x03\x00\x80\xc2\x00\x07" + UDP)),
        (9, b"\x00\xfd" + UDP),
    ],
    ids=["private link", "MACsec", "pseudowire", "bridged SNAP", "compressed data"],
)
def test_what_is_not_understood_is_counted_in_a_warning(link, frame):
    content = raw.section() + raw.interface(101) + raw.interface(link)
    content += raw.packet(1, UDP) + raw.packet(2, frame, 1) + raw.packet(3, frame, 1)
    for options in ({"port": 53}, {"protocol": "udp"}, {"address": "192.0.2.1"}):
        with warned(notice("headers-unread", count=2)):
            assert len(tl.load(content, **options)) == 1
    with warned(notice("headers-unread", count=2)):
        tl.io.flows(content)


def test_tunnels_that_a_filter_drops_are_counted_but_control_frames_are_not():
    frames = [
        raw.framed(UDP),
        raw.framed(raw.ip_packet("192.0.2.1", "192.0.2.2", 47)),
        raw.framed(raw.ip_packet("192.0.2.1", "192.0.2.2", ports=(5000, 4789))),
        *(raw.ethernet(kind, b"\x42\x42\x03" + FRAME) for kind in (38, 0x0806, 0x88CC)),
    ]
    with warned(notice("tunnels", count=2)) as caught:
        tl.load(raw.pcap([(NOW, frame) for frame in frames]), port=53)
    assert len(caught) == 1


def test_frames_far_above_the_mtu_get_a_note():
    frames = [
        raw.framed(raw.ip_packet("192.0.2.1", "192.0.2.2", 6, payload=n))
        for n in (1460, 2920, 65_206)
    ]
    content = raw.pcap([(NOW + i * 10**9, frame) for i, frame in enumerate(frames)], snap=96)
    for options in ({}, {"bin": 1}):
        assert notice("jumbo-frames", count=2) in tl.load(content, **options).notices
    assert "jumbo-frames" not in codes(tl.load(raw.pcap(raw.office())))


def test_packets_captured_twice_are_counted_even_across_a_router(small_window):
    packets = []
    for stamp, packet in raw.office(link=101):
        hops = 8 if packet[0] >> 4 == 4 else 7
        routed = packet[:hops] + b"\x3f" + packet[hops + 1 :]
        packets.append((stamp, raw.framed(packet, 113)))
        packets.append((stamp + 20_000, raw.framed(routed, 113, outgoing=True)))
    content = raw.pcap(packets, link=113)
    for options in ({}, {"bin": 0.1}):  # ten are UDP with neither an id nor a checksum
        with warned(notice("captured-twice", count=50)):
            tl.load(content, **options)
    assert "captured-twice" not in codes(tl.load(content, direction="in"))


@pytest.mark.parametrize("gap", [0, 10**3, 10**6, 4 * 10**6, 10**9])
@pytest.mark.parametrize("numbered", [False, True])
def test_steady_traffic_is_not_taken_for_copies(gap, numbered):
    packets = [
        (NOW + i * gap, UDP[:4] + struct.pack(">H", 1 + i * numbered) + UDP[6:]) for i in range(200)
    ]
    assert "captured-twice" not in codes(tl.load(raw.pcap(packets, link=101)))


def test_a_saved_trace_shows_no_artefacts(tmp_path):
    sizes = np.repeat(np.arange(100, 5000, 50), 2)
    tl.Arrivals(np.arange(sizes.size) * 1e-5, sizes).save(tmp_path / "pairs.pcap")
    assert not {"captured-twice", "jumbo-frames"} & {*codes(tl.load(tmp_path / "pairs.pcap"))}


@pytest.mark.tool("tshark")
@pytest.mark.parametrize("form", ["pcap", "pcapng"])
def test_start_is_tsharks_first_time(form, write, run):
    def capture(packets, name):
        blocks = raw.section() + raw.interface(1, 9) + b"".join(raw.packet(*p) for p in packets)
        return write(raw.pcap(packets, nano=True) if form == "pcap" else blocks, name)

    packets = [(stamp + 789, frame) for stamp, frame in raw.office()]
    whole = capture(packets, "whole")
    parts = [capture(packets[30:], "a"), capture(packets[:30], "b")]
    first, first_udp = (
        int(
            Decimal(run("tshark", whole, "-Y", shown, "-Tfields", "-eframe.time_epoch").split()[0])
            * 10**9
        )
        for shown in ("frame", "udp")
    )
    for source in (whole, parts, capture(packets[::-1], "reversed")):
        for options in ({}, {"bin": 0.1}):
            assert tl.load(source, **options).start.value == first
            assert tl.load(source, protocol="udp", **options).start.value == first_udp
        starts = sorted(flow.trace.start.value for flow in tl.io.flows(source))
        assert starts == [stamp for stamp, _ in packets[:6]]
    with ThreadPoolExecutor(2) as pool:
        assert tl.load(parts, bin=0.1, executor=pool).start.value == first
    assert (
        tl.load(whole, timezone="Asia/Tokyo").start.isoformat()
        == "2023-11-15T07:13:20.123456789+09:00"
    )


def test_workers_in_another_folder_read_the_callers_files(write, tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    packets = raw.office()
    for name, part in (("p1.pcap", packets[:30]), ("p2.pcap", packets[30:])):
        write(raw.pcap(part), name)
        write(raw.pcap(part[:5]), f"other/{name}")
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(1, initializer=os.chdir, initargs=[tmp_path / "other"]) as pool:
        assert len(tl.load("p?.pcap", executor=pool)) == 60
