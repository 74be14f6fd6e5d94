"""The command line behind ``make study``, ``bench``, ``peers`` and ``real-data``."""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .catalogue import EVERY, STUDIES, TABLES, TIMINGS
from .real_sets import SOURCES
from .runner import run_studies
from .storage import RESULTS, write_results
from .timing import warm_up


def main() -> None:
    """Run the chosen studies."""
    about = "Recompute result files. After a kill, the same command resumes."
    parser, known = ArgumentParser("make study", description=about), [*EVERY | TABLES]
    parser.add_argument("names", nargs="*", help="what to run, unless --studies says")
    parser.add_argument("--studies", nargs="+", choices=known)
    parser.add_argument("--methods", nargs="+", help="redo these and keep the rest")
    parser.add_argument("--data", nargs="+", choices=SOURCES.index, help="likewise")
    parser.add_argument("--missing", action="store_true", help="keep every stored row")
    parser.add_argument("--folder", type=Path, default=RESULTS, help="where results go")
    parser.add_argument("--workers", type=int, default=-1, help="default: every core")
    parser.add_argument("--scheduler", help="address of a Dask scheduler")
    options = parser.parse_args()
    names = options.studies or options.names or list(STUDIES)
    if set(names) - set(known):
        parser.error(f"choose from {known}")

    studies = [EVERY[name] for name in names if name in EVERY]
    if options.data:
        for k, study in enumerate(studies):
            cases = [c for c in study.cases if getattr(c, "data", 0) in options.data]
            studies[k] = replace(study, cases=cases)
        studies = [study for study in studies if study.cases]
        if not studies:
            parser.error(f"{names} do not use the data {options.data}")
    methods = {method for study in studies for method in study.methods}
    if unknown := set(options.methods or ()) - methods:
        parser.error(f"no method {sorted(unknown)} here; choose from {sorted(methods)}")
    if TIMINGS.keys() & names:
        options.workers = 1
        warm_up()
    run_studies(studies, options)
    for table, rows in (TABLES[name] for name in names if name in TABLES):
        if not (options.missing and (options.folder / f"{table}.csv").exists()):
            write_results(table, pd.DataFrame(rows()), options.folder)


if __name__ == "__main__":
    main()
