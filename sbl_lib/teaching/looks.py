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
    "thresholded_ml": Look("thresholded, σ² estimated (paper)", "#5D3A9B", "+", "--"),
    "sbl_auto": Look("SBL()", _PLAIN, "h", "-."),
    "thresholded_auto": Look("ThresholdedSBL()", "#009E73", "D"),
    "averaged": Look("AveragedSBL()", "#CC79A7", "P"),
    "gaussian": Look('AveragedSBL(noise="gaussian")', "#8C8C8C", "x", "--"),
    "robust": Look('AveragedSBL(noise="robust")', "#0072B2", "o"),
    "unadjusted": Look("ThresholdedSBL(), batches ignored", "#8C8C8C", "x"),
    "huber_lasso": Look("Huber lasso", "#E69F00", "^"),
    "susie": Look("susieR", "#8C510A", "*"),
    "susie_refine": Look("susieR, refined", "#5D3A9B", "+"),
    "BGLR": Look("BGLR", "#8C8C8C", "s"),
    "lasso": Look("lasso", "#E69F00", "^"),
    "lasso_long": Look("lasso, long path", "#D55E00", "v"),
    "lasso_refit": Look("lasso, refitted", "#8C510A", "<"),
    "mcp": Look("MCP", "#0072B2", "o"),
    "g_prior": Look("g-prior averaging", "#0072B2", "o"),
    "multitask": Look("MultiTaskSBL()", "#009E73", "D"),
    "multitask_lasso": Look("MultiTaskLassoCV", "#E69F00", "^"),
    "gamma_map": Look("MNE's γ-MAP", "#8C510A", "*"),
    "music": Look("MUSIC", "#D55E00", "v"),
    "beamforming": Look("beamforming", "#8C8C8C", "x", "--"),
    "sbl_quiet": Look("SBL, told no noise", "#0072B2", "o"),
    "basis_pursuit": Look("basis pursuit", "#E69F00", "^"),
    "omp": Look("matching pursuit", "#8C510A", "*"),
    "oracle": Look("oracle", "#000000", "", ":"),
    "ridge": Look("ridge", "#8C8C8C", "<"),
    "classifier": Look("SBLClassifier()", "#CC79A7", "P"),
    "glmnet_net": Look("glmnet's elastic net", "#D55E00", "v"),
    "elastic_net": Look("elastic net", "#D55E00", "v"),
    "glmnet_lasso": Look("glmnet's lasso", "#5D3A9B", ">"),
    "glmnet_elastic_net": Look("glmnet's elastic net", "#56B4E9", "d"),
    "newton": Look("Newton", _PLAIN, "o"),
    "em": Look("EM", "#5D3A9B", ">"),
    "fastrvm": Look("fastrvm", "#8C510A", "*"),
}

SYMBOLS = {"rho": "ρ", "noise_variance": "σ²"}


def label(method: str) -> str:
    """Return the name that the book uses, or the key if it has no other."""
    return LOOKS[method].label if method in LOOKS else method
