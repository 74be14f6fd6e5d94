"""The command line behind ``make bench``, ``make peers`` and ``make real-data``."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from sbl_lib.core import source_digest
from sbl_lib.datasets import riboflavin_file
from sbl_lib.study.runner import command_line, run_studies
from sbl_lib.study.storage import write_results

from .catalogue import BENCHMARKS, TABLES
from .real_sets import SOURCES
from .timing import TALL_LABELS, warm_up


def main() -> None:
    """Run the chosen benchmarks, in this one process."""
    known = [*BENCHMARKS | TABLES]
    parser = command_line("with_peers.sh", known)
    parser.add_argument("names", nargs="*", help="what to run, unless --studies says")
    data = [*SOURCES.index, TALL_LABELS]
    parser.add_argument("--data", nargs="+", choices=data, help="redo these data sets")
    parser.set_defaults(workers=1, scheduler=None)
    options = parser.parse_args()
    names = options.studies or options.names
    if not names or set(names) - set(known):
        parser.error(f"choose from {known}")

    studies, sources = [], (source_digest(Path(__file__).parent),)
    for study in (BENCHMARKS[name] for name in names if name in BENCHMARKS):
        chosen = [
            c for c in study.cases if getattr(c, "data", 0) in (options.data or ())
        ]
        if cases := chosen if options.data else study.cases:
            studies.append(replace(study, cases=cases, sources=sources))
    if options.data and not studies:
        parser.error(f"{names} do not use the data {options.data}")
    if "timing" in names:
        riboflavin_file()  # fail now, not after minutes of timing
    with threadpool_limits(1):
        warm_up()
        run_studies(studies, parser, options)
        for table, rows in (TABLES[name] for name in names if name in TABLES):
            if not (options.missing and (options.folder / f"{table}.csv").exists()):
                write_results(table, pd.DataFrame(rows()), options.folder)


if __name__ == "__main__":
    main()
