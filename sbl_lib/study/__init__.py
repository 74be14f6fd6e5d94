"""The book's stored experiments. ``python -m sbl_lib.study`` runs them."""

from ..datasets import fermentation_batches
from .analysis_cases import FAULTS, Confounded, Contaminated, Linked, genotypes
from .binary_cases import NEW_ROWS, CaseControl, Labelled
from .cases import Everyday, Shaped, Simulated, fit_cell
from .catalogue import DEFAULTS, LASSOS, PAPER, REFINED
from .classical import basis_pursuit, g_prior_inclusion
from .designs import (
    Draw,
    equicorrelated,
    irrepresentable_statistic,
    orthogonal_design,
    random_folds,
    riboflavin_design,
    sparse_coefficients,
)
from .freshness import check_held_out, check_stored
from .lasso import cross_validated_lassos
from .methods import EM_STEPS
from .metrics import score
from .riboflavin_cases import Split, Subsample
from .row_cases import TREATED, TREATMENTS
from .signal_cases import (
    ANGLES,
    SCENES,
    Noiseless,
    Shared,
    Sources,
    directions,
    spectra,
    steering,
)
from .storage import read_results
from .summaries import (
    CELL,
    calibration,
    error_ratios,
    errors_by_batch,
    held_out_rows,
    listed_columns,
    pooled_folds,
    ratio_of_means,
    reliability,
    resampled_means,
    row_losses,
    with_interval,
)
