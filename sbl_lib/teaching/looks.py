"""One name, colour and marker per method, from Okabe and Ito's palette."""

from typing import NamedTuple


class Look(NamedTuple):
    """How a method is drawn. The fields are Matplotlib's line properties."""

    label: str
    color: str
    marker: str
    linestyle: str = "-"


_PLAIN, _THRESHOLDED = "#56B4E9", "#0072B2"

LOOKS = {
    "sbl": Look("SBL", _PLAIN, "o"),
    "thresholded": Look("thresholded SBL", _THRESHOLDED, "s"),
    "thresholded_z_score": Look("thresholded by z-score", "#8C510A", "d"),
    "sbl_known": Look("SBL, σ² known", _PLAIN, "o"),
    "thresholded_known": Look("thresholded, σ² known", _THRESHOLDED, "s"),
    "sbl_ml": Look("SBL, σ² estimated", "#8C8C8C", "x", "--"),
    "thresholded_ml": Look("the paper's recipe", "#5D3A9B", "+", "--"),
    "sbl_auto": Look("SBL()", _PLAIN, "h", "-."),
    "thresholded_auto": Look("ThresholdedSBL()", "#009E73", "D"),
    "averaged": Look("AveragedSBL()", "#CC79A7", "P"),
    "gaussian": Look('AveragedSBL(noise="gaussian")', "#8C8C8C", "x", "--"),
    "robust": Look('AveragedSBL(noise="robust")', "#0072B2", "o"),
    "huber_lasso": Look("Huber lasso", "#E69F00", "^"),
    "susie": Look("susieR", "#8C510A", "*"),
    "lasso": Look("lasso", "#E69F00", "^"),
    "lasso_long": Look("lasso, long path", "#D55E00", "v"),
    "tuned_lasso": Look("exact lasso", "#E69F00", "^"),
    "best_rival": Look("the best of four rivals", "#E69F00", "^"),
    "multitask": Look("MultiTaskSBL()", "#009E73", "D"),
    "music": Look("MUSIC", "#D55E00", "v"),
    "beamforming": Look("beamforming", "#8C8C8C", "x", "--"),
    "basis_pursuit": Look("basis pursuit", "#E69F00", "^"),
    "omp": Look("matching pursuit", "#8C510A", "*"),
    "oracle": Look("oracle", "#000000", "", ":"),
    "ridge": Look("ridge", "#8C8C8C", "<"),
    "elastic_net": Look("elastic net", "#D55E00", "v"),
    "glmnet_elastic_net": Look("glmnet's elastic net", "#56B4E9", "d"),
}

SYMBOLS = {"rho": "ρ", "noise_variance": "σ²"}
