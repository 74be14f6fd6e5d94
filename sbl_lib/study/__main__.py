"""The command line behind ``make study``."""

from .catalogue import STUDIES
from .runner import command_line, run_studies

if __name__ == "__main__":
    parser = command_line("python -m sbl_lib.study", STUDIES)
    parser.add_argument("--workers", type=int, default=-1, help="default: every core")
    parser.add_argument("--scheduler", help="address of a Dask scheduler")
    options = parser.parse_args()
    run_studies([STUDIES[name] for name in options.studies or STUDIES], parser, options)
