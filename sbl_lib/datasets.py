"""Find, download and read the riboflavin data."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

FILE_NAME = "riboflavin.RData"
URL = (
    "https://raw.githubusercontent.com/cran/hdi/"
    f"3eb71fb52b3c0f5213b1283d5f0317b91f6a133a/data/{FILE_NAME}"
)
SHA256 = "ff5c2257a46367992cfb329041ffb5fef77663761811fef8c55043c274d8d2c5"
#: Seconds of silence after which a download is given up.
PATIENCE = 30.0


def riboflavin_file() -> Path:
    """Return the path of a verified copy, downloading one if there is none."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # pooch imports tqdm
        import pooch

    folders = [Path(pooch.os_cache("sbl_lib"))]
    if own := os.environ.get("SBL_DATA_DIR"):
        folders.insert(0, Path(own).expanduser())
    for path in (folder / FILE_NAME for folder in folders):
        if not path.exists():
            continue
        # pooch would replace a file that differs, and this one may be the user's.
        if pooch.file_hash(str(path)) != SHA256:
            raise ValueError(
                f"{path} is not the expected file: its SHA-256 checksum differs. "
                f"It was left as it is. Move it away, or replace it with {URL}."
            )
        return path
    try:
        download = pooch.HTTPDownloader(timeout=PATIENCE)
        digest, cache = f"sha256:{SHA256}", folders[-1]
        return Path(pooch.retrieve(URL, digest, FILE_NAME, cache, downloader=download))
    except (OSError, ValueError) as error:
        raise FileNotFoundError(
            f"The riboflavin data could not be downloaded ({type(error).__name__}). "
            f"Get {URL} and save it as {folders[0] / FILE_NAME}, or set "
            "SBL_DATA_DIR to the folder that holds it."
        ) from error


def load_riboflavin() -> tuple[pd.DataFrame, pd.Series]:
    """Load the riboflavin data of Bühlmann, Kalisch and Meier (2014).

    The file is looked for in the folder named by the environment variable
    ``SBL_DATA_DIR``, then in the user's cache. Failing that, it is downloaded
    (2 MB) to the cache. Its checksum is always verified.

    Returns
    -------
    X : DataFrame of shape (71, 4088)
        Log expression, indexed by sample, with one column per gene.
    y : Series of shape (71,)
        Log production rate of riboflavin.

    Raises
    ------
    FileNotFoundError
        If there is no copy and the download fails.
    ValueError
        If a copy has the wrong checksum. The file is not touched.
    """
    import rdata

    with warnings.catch_warnings():
        # The data frame holds a matrix column, so R's classes are left unconverted.
        warnings.filterwarnings("ignore", "Missing constructor")
        table = rdata.read_rda(riboflavin_file(), constructor_dict={})["riboflavin"]
    matrix = table["x"]
    samples, genes = ([str(n) for n in matrix[dim].values] for dim in matrix.dims)
    X = pd.DataFrame(np.array(matrix, dtype=float), index=samples, columns=genes)
    y = pd.Series(np.array(table["y"], dtype=float), index=samples, name="riboflavin")
    return X, y


def fermentation_batches(X: pd.DataFrame) -> pd.Series:
    """Read each riboflavin sample's batch from its name, as in b_Fbat107PT24.CEL."""
    return X.index.to_series().str.extract(r"Fbat(\d+)", expand=False)
