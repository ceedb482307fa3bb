"""The CPU time that drawing a run's report takes, in a fresh process, imports included.

python benchmarks/report_speed.py reports/us-monetary
"""

import sys
import time

from rexlib.runs import Run


def main(folder: str) -> None:
    run = Run(folder)
    tables = dict(run.tables)
    start = time.process_time()
    from rexlib.report import render

    pdf = render(tables, run.manifest)
    print(f"{time.process_time() - start:.1f} s of CPU for {len(pdf) / 1e6:.1f} MB")


if __name__ == "__main__":
    main(sys.argv[1])
