"""Speed and memory of reading captures: python benchmarks/captures.py.

The synthetic captures go to a temporary folder and take up to 2 GB. Times are CPU seconds, the best
of a few runs, with the file in the page cache and the readers compiled.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dpkt
import numpy as np

import trafficlab as tl

PEAK = """
import sys, trafficlab as tl
tl.load(sys.argv[1], bin=0.01)
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
"""


def synthetic(count):
    rng = np.random.default_rng(1)
    sizes = rng.choice([64, 576, 1500], count, p=[7 / 12, 4 / 12, 1 / 12])
    return tl.Arrivals.from_gaps(rng.exponential(1e-3, count - 1), sizes, synthetic=True)


def best(work, runs):
    spent = []
    for _ in range(runs):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def iterate(path):
    with open(path, "rb") as file:
        for _ in dpkt.pcap.Reader(file):
            pass


def main():
    print("| measure | result |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path, million = Path(folder) / "synthetic.pcap", synthetic(10**6)
        for label, trace in (
            ("all of 1,514 bytes", million.with_sizes(np.full(10**6, 1514))),
            ("mixed sizes", million),
            ("headers only", million),
        ):
            trace.save(path, headers_only=label == "headers only")
            ours, theirs = best(lambda: tl.load(path), 7), best(lambda: iterate(path), 2)
            print(
                f"| a million packets, {label} ({path.stat().st_size / 1e6:.0f} MB) | "
                f"{ours:.3f} s; dpkt {theirs:.2f} s, {theirs / ours:.0f} times as long |"
            )
        synthetic(10**7).save(path, headers_only=True)
        ten = best(lambda: tl.load(path), 3)
        print(f"| ten million, headers only | {ten:.2f} s, {ten / ours:.1f} times as long |")
        print(f"| the same with bin=0.01 | {best(lambda: tl.load(path, bin=0.01), 2):.2f} s |")
        peak = subprocess.run([sys.executable, "-c", PEAK, path], capture_output=True, check=True)
        print(f"| peak memory of a process that does so | {int(peak.stdout) * 1024 / 1e6:.0f} MB |")
        million.save(path, "csv")
        print(f"| a million rows of CSV | {best(lambda: tl.load(path), 2):.2f} s |")


if __name__ == "__main__":
    main()
