"""ns-2 and ns-3 replay our files, as pure simulations, with the lines that the manual gives."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import trafficlab as tl
from tests.notices import notice, warned

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/simulators.md").read_text("utf-8")
LAN = tl.datasets.load("synthetic-lan")[:2000]
# Payloads that the defaults would split or pad, and packets that leave together.
AWKWARD = tl.Arrivals([0, 0, 0.5, 0.5, 7, 7.25, 7.25], [1054, 42, 1518, 1000, 1001, 64, 60], tick=0)
RATES = tl.Series([0, 1, 2, 0.5], step=1, unit="Mbit/s")

NS2 = """
set ns [new Simulator]
set a [$ns node]; set b [$ns node]
$ns duplex-link $a $b 10Gb 1ms DropTail
set udp [new Agent/UDP]; $ns attach-agent $a $udp
set sink [new Agent/Null]; $ns attach-agent $b $sink
$ns connect $udp $sink
set log [open queue.tr w]; $ns trace-queue $a $b $log
LINES
$ns run
close $log
"""
NS2_BUILT_IN = """
$udp set packetSize_ 65535
set file [new Tracefile]; $file filename traffic.ns2
set source [new Application/Traffic/Trace]; $source attach-tracefile $file
$source attach-agent $udp; $source start
$ns at 30 {$ns halt}
"""
NS3 = """
#include <cstdio>
#include "ns3/boolean.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/udp-client-server-helper.h"
#include "ns3/uinteger.h"
using namespace ns3;

void sent(Ptr<const Packet> p) { printf("%.9f %u\\n", Now().GetSeconds(), p->GetSize()); }

int main() {
  NodeContainer nodes(2);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", StringValue("10Gbps"));
  link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1000p"));
  link.SetDeviceAttribute("Mtu", UintegerValue(1516));
  NetDeviceContainer devices = link.Install(nodes);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.Install(nodes);
  Ipv4AddressHelper network("192.0.2.0", "255.255.255.0");
  Ipv4Address address = network.Assign(devices).GetAddress(1);
  uint16_t port = 9;
  Ptr<Node> sender = nodes.Get(0);
  UdpServerHelper(port).Install(nodes.Get(1));
  devices.Get(0)->TraceConnectWithoutContext("MacTx", MakeCallback(&sent));
  LINES
  Simulator::Run();
}
"""


def lines(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.S)[1]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_carries_the_rates(times, sizes):
    assert sizes.max() <= 1500
    assert np.bincount(np.rint(times).astype(int), sizes).tolist() == [0, 125_000, 250_000, 62_500]


def sent_by_ns2(trace, script, folder, **options):
    trace.save(folder / "traffic.ns2", **options)
    (folder / "replay.tcl").write_text(NS2.replace("LINES", script))
    run("ns", "replay.tcl", cwd=folder)
    events = [line.split() for line in (folder / "queue.tr").read_text().splitlines()]
    return np.array([(event[1], event[5]) for event in events if event[0] == "+"], float).T


@pytest.mark.tool("ns")
@pytest.mark.parametrize("trace", [LAN, AWKWARD], ids=["lan", "awkward"])
def test_ns2_sends_every_packet_once_at_its_time(trace, tmp_path):
    times, sizes = sent_by_ns2(trace, lines("tcl"), tmp_path)
    np.testing.assert_array_equal(sizes, trace.sizes)
    np.testing.assert_allclose(times, trace.times, rtol=0, atol=0.51e-6)


@pytest.mark.tool("ns")
def test_ns2_loses_no_empty_packet(tmp_path):
    with warned(notice("sizes-raised", least="1 byte", count=2)):
        _, sizes = sent_by_ns2(tl.Arrivals([0, 1, 2, 3], [100, 0, 0, 200]), lines("tcl"), tmp_path)
    assert sizes.tolist() == [100, 1, 1, 200]


@pytest.mark.tool("ns")
def test_ns2_sends_a_series_of_bytes_in_usual_packets_if_asked(tmp_path):
    with warned("frames-too-long"):
        RATES.save(tmp_path / "traffic.ns2")
    with warned(notice("sizes-split", most=1500, count=3)):
        assert_carries_the_rates(*sent_by_ns2(RATES, lines("tcl"), tmp_path, max_frame=1500))


@pytest.mark.tool("ns")
def test_the_built_in_reader_of_ns2_loops_over_the_same_packets(tmp_path):
    times, sizes = sent_by_ns2(LAN, NS2_BUILT_IN, tmp_path)
    n = len(LAN)
    (first,) = [at for at in range(n) if np.array_equal(sizes[at : at + n], LAN.sizes)]
    np.testing.assert_allclose(times[first : first + n] - times[first], LAN.times, atol=0.51e-6)


@pytest.fixture(scope="module")
def ns3(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ns3")
    (folder / "replay.cc").write_text(NS3.replace("LINES", lines("cpp")))
    modules = ("applications", "internet", "point-to-point", "network", "core")
    run("g++", "-std=c++17", "replay.cc", *(f"-lns3-{name}" for name in modules), cwd=folder)
    return folder / "a.out"


@pytest.mark.tool("g++")
@pytest.mark.skipif(not Path("/usr/include/ns3").is_dir(), reason="needs libns3-dev")
@pytest.mark.parametrize("trace", [LAN, AWKWARD], ids=["lan", "awkward"])
def test_the_link_of_ns3_carries_the_traces_bytes_at_its_times(trace, ns3, tmp_path):
    trace.save(tmp_path / "traffic.ns3", headers=30)
    times, sizes = np.loadtxt(run(ns3, cwd=tmp_path).splitlines()).T
    np.testing.assert_array_equal(sizes, trace.sizes)
    np.testing.assert_allclose(times, trace.times, rtol=0, atol=0.51e-3)


@pytest.mark.tool("g++")
@pytest.mark.skipif(not Path("/usr/include/ns3").is_dir(), reason="needs libns3-dev")
def test_ns3_sends_a_series_of_bytes_early_by_the_lead_that_the_warning_gives(ns3, tmp_path):
    with pytest.warns(tl.TrafficLabWarning) as caught:
        RATES.save(tmp_path / "traffic.ns3", headers=30, max_frame=1500)
    lead = re.search(r"MilliSeconds\((\d+)\)", str([each.message for each in caught]))[1]
    times, sizes = np.loadtxt(run(ns3, cwd=tmp_path).splitlines()).T
    assert_carries_the_rates(times + int(lead) / 1000, sizes)
