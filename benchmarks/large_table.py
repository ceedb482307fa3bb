"""Times `rex data` on a 100 MB long table, beside pandas reading the same file.

    python benchmarks/large_table.py [--megabytes 100]

Two tables are made: one of long SDMX rows, and one of short rows, which has many more cells.
Each reader runs in its own process, start-up included, and must return the right values.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PERIODS = [f"{year}-Q{quarter}" for year in range(1975, 2025) for quarter in range(1, 5)]
COUNTRIES = 40
TABLES = {
    "SDMX rows": (
        "DATAFLOW,LAST UPDATE,freq,unit,item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        'ESTAT:NAMQ(1.0),05/03/24 23:00:00,Q,"Volumes, million EUR",{item},{geo},{period},{value},',
    ),
    "short rows": ("item,geo,TIME_PERIOD,OBS_VALUE", "{item},{geo},{period},{value}"),
}
WITH_PANDAS = """
import sys, pandas
table = pandas.read_csv(sys.argv[1])
rows = table[(table["item"] == sys.argv[2]) & (table["geo"] == sys.argv[3])]
print(rows[["TIME_PERIOD", "OBS_VALUE"]].to_csv(index=False))
"""


def write_table(path: Path, header: str, row: str, size: int) -> tuple[str, str, list[float]]:
    """Write about `size` bytes, and return the last series: its item, country and values."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        written, number = file.write(header + "\n"), 0
        while written < size:
            item, geo = f"B{number // COUNTRIES}G", f"C{number % COUNTRIES}X"
            values = random.uniform(0, 1e5, len(PERIODS)).round(2).tolist()
            for period, value in zip(PERIODS, values, strict=True):
                line = row.format(item=item, geo=geo, period=period, value=value)
                written += file.write(line + "\n")
            number += 1
    return item, geo, values


def measure(arguments: list[str], expected: list[float]) -> tuple[float, float, float]:
    """The seconds, CPU seconds and peak megabytes of a Python process that prints the series."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    assert process.stdout
    printed = process.stdout.read().split()[1:]
    _, _, usage = os.wait4(process.pid, 0)
    if [float(line.split(",")[1]) for line in printed] != expected:
        raise SystemExit(f"wrong values from {arguments[:3]}")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=100)
    size = parser.parse_args().megabytes * 10**6
    print(f"{'table':12}{'reader':8}{'seconds':>9}{'CPU s':>8}{'peak MB':>9}{'CPU / pandas':>14}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (header, row) in TABLES.items():
            item, geo, values = write_table(path, header, row, size)
            ours = ["-m", "rex_flows", "data", str(path), "--series", item, "--where", f"geo={geo}"]
            results = {
                "pandas": measure(["-c", WITH_PANDAS, str(path), item, geo], values),
                "rex": measure(ours, values),
            }
            for reader, (seconds, cpu, peak) in results.items():
                ratio = cpu / results["pandas"][1]
                print(f"{name:12}{reader:8}{seconds:9.1f}{cpu:8.1f}{peak:9.0f}{ratio:14.1f}")


if __name__ == "__main__":
    main()
