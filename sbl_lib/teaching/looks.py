"""One name, colour and marker per method, from Okabe and Ito's palette."""

from typing import NamedTuple


class Look(NamedTuple):
    """How a method is drawn. The fields are Matplotlib's line properties."""

    label: str
    color: str
    marker: str
    linestyle: str = "-"


_THRESHOLDED = "#0072B2"

#: A chapter adds the methods that only it draws.
LOOKS = {
    "sbl": Look("SBL", "#56B4E9", "o"),
    "thresholded": Look("thresholded SBL", _THRESHOLDED, "s"),
    "thresholded_known": Look("thresholded, σ² known", _THRESHOLDED, "s"),
    "sbl_ml": Look("SBL, σ² estimated", "#8C8C8C", "x", "--"),
    "thresholded_ml": Look("the paper's recipe", "#5D3A9B", "+", "--"),
    "thresholded_auto": Look("ThresholdedSBL()", "#009E73", "D"),
    "averaged": Look("AveragedSBL()", "#CC79A7", "P"),
    "lasso": Look("lasso", "#E69F00", "^"),
    "lasso_long": Look("lasso, long path", "#D55E00", "v"),
    "oracle": Look("oracle", "#000000", "", ":"),
}
