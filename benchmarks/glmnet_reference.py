"""Store what R's cv.glmnet gives on the study's data, for tests/test_lasso.py."""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from r_peers import RSCRIPT

from sbl_lib.study.cases import Simulated
from sbl_lib.study.storage import write_results

COLUMNS = ["method", "thresh", "penalty", "path_length", "glmnet_version", "coef"]
CELLS = [(rho, s, a) for rho in (0.0, 0.9) for s, a in ((3, 1), (15, 5), (25, 9))]


def reference(rho: float, s: int, a: int) -> pd.DataFrame:
    """Fit the first replication of a cell in R."""
    trial = Simulated(rho, s, a, 0).trial()
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table"
        np.savetxt(
            table, np.column_stack([trial.folds + 1, trial.data.y, trial.data.X])
        )
        script = Path(__file__).with_suffix(".R")
        command = [RSCRIPT, script, table]
        printed = subprocess.check_output(command, text=True)
    return pd.read_csv(io.StringIO(printed), names=COLUMNS).assign(rho=rho, s=s, a=a)


if __name__ == "__main__":
    write_results("glmnet_reference", pd.concat(reference(*cell) for cell in CELLS))
