"""Reading contacts, beside pandas parsing the same file.

    python benchmarks/reading.py [--rows 10000000] [--repeats 5]

Each measurement is a fresh process, timed after its imports. The two readers take turns, so both see the same machine.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import twohop
from measuring import TRIAL, peak_megabytes

ROWS_FOR_EACH_PERSON = 100
DAYS = 20


def daily_list(rows: int, draw: np.random.Generator) -> pd.DataFrame:
    """Ids come in no order, which is the hard case for a reader that keeps them as text."""
    people = rows // ROWS_FOR_EACH_PERSON
    one = draw.integers(people, size=rows)
    other = (one + draw.integers(1, people, size=rows)) % people
    place = pd.Categorical.from_codes(draw.integers(3, size=rows), ["household", "work", "random"])
    return pd.DataFrame({"day": np.sort(draw.integers(DAYS, size=rows)), "a": one, "b": other, "place": place})


def dated_list(rows: int, draw: np.random.Generator) -> pd.DataFrame:
    table = daily_list(rows, draw)
    dates = pd.date_range("2024-03-01", periods=DAYS).strftime("%d/%m/%Y")
    names = [f"P{index:07}" for index in range(rows // ROWS_FOR_EACH_PERSON)]
    return table.assign(
        day=pd.Categorical.from_codes(table["day"], dates),
        a=pd.Categorical.from_codes(table["a"], names),
        b=pd.Categorical.from_codes(table["b"], names),
        duration=draw.integers(1, 120, size=rows),
    )


def sensor_log(rows: int, draw: np.random.Generator) -> pd.DataFrame:
    """Meetings of five samples each."""
    meetings = daily_list(rows, draw).iloc[: rows // 5]
    times = 20 * (draw.integers(DAYS * 4320 - 5, size=len(meetings))[:, None] + np.arange(5)).ravel()
    log = pd.DataFrame({"t": times, "i": meetings["a"].to_numpy().repeat(5), "j": meetings["b"].to_numpy().repeat(5)})
    return log.sort_values("t", kind="stable")


LAYOUTS = {"daily list": (daily_list, ","), "dated list": (dated_list, ","), "sensor log": (sensor_log, " ")}


def write(table: pd.DataFrame, path: Path, separator: str) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none")
    with path.open("wb") as file:
        file.write(f"{separator.join(table.columns)}\n".encode())
        pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def measure(reader: str, path: str, separator: str) -> dict[str, float]:
    inspect = twohop.inspect
    memory, wall, cpu = peak_megabytes(), time.perf_counter(), time.process_time()
    rows = inspect(path).rows if reader == "twohop" else len(pd.read_csv(path, sep=separator))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {"rows": rows, "wall": wall, "cpu": cpu, "memory": peak_megabytes() - memory}


def side_by_side(path: Path, separator: str, rows: int, repeats: int) -> dict[str, list[dict[str, float]]]:
    runs: dict[str, list[dict[str, float]]] = {"twohop": [], "pandas": []}
    for _ in range(repeats):
        for reader, own in runs.items():
            command = [sys.executable, __file__, "--measure", reader, str(path), separator]
            own.append(measure(*command[3:]) if TRIAL else json.loads(subprocess.check_output(command)))
            assert own[-1]["rows"] == rows
    return runs


def median(runs: list[dict[str, float]], name: str) -> float:
    return statistics.median(run[name] for run in runs)


def ratios(runs: dict[str, list[dict[str, float]]], name: str) -> str:
    each = [ours[name] / theirs[name] for ours, theirs in zip(runs["twohop"], runs["pandas"], strict=True)]
    return f"{statistics.median(each):.2f} ({min(each):.2f} to {max(each):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000 if TRIAL else 10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", action="append", choices=LAYOUTS)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(*options.measure)))
        return
    print("| File | Rows | CPU s | pandas | Ratio, CPU (range) | Ratio, wall (range) | MB | pandas |")
    print("|---|---|---|---|---|---|---|---|")
    for name in options.only or LAYOUTS:
        make, separator = LAYOUTS[name]
        for rows in (options.rows // 10, options.rows):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "contacts.csv"
                write(make(rows, np.random.default_rng(1)), path, separator)
                runs = side_by_side(path, separator, rows, options.repeats)
            seconds = (f"{median(own, 'cpu'):.2f}" for own in runs.values())
            memory = (f"{median(own, 'memory'):,.0f}" for own in runs.values())
            cells = [name, f"{rows:,}", *seconds, ratios(runs, "cpu"), ratios(runs, "wall"), *memory]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
