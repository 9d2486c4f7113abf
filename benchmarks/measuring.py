"""What the benchmarks share. With --trial, each runs for seconds, which shows only that it works."""

import os
import platform
import resource
import statistics
import sys
from pathlib import Path

TRIAL = "--trial" in sys.argv
if TRIAL:
    sys.argv.remove("--trial")


def machine():
    return f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}"


def spread(values, unit):
    return f"{statistics.median(values):.3g} {unit} ({min(values):.3g} to {max(values):.3g}, n = {len(values)})"


def peak_megabytes():
    """On Linux, getrusage would count the memory of the process that started this one."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
