"""What only the chapters use: closed forms, small experiments, figures and prose."""

from . import plots
from .any_design import (
    coefficient_radius,
    decoy_design,
    effective_size,
    lasso_can_select,
    lasso_penalties,
    least_inflation,
    recovery_terms,
    shortfall,
    support_law,
)
from .experiments import maximise_blindly, scaled_variances, squared_errors
from .explorers import study_explorer, threshold_explorer
from .logistic import integrated_inclusion, laplace
from .orthogonal import (
    gamma_hat,
    null_cdf,
    risk,
    shrink,
    sign_recovery_probability,
    soft_threshold,
    theorem_bound,
    z_scores,
)
from .parameters import each_within, require, within
from .reports import describes, effects_table, listed, literal, save, warnings_shown
from .selector import noise_bound, selector_bounds
from .text import average, means_table, percent, record, table, with_error
from .two_columns import pair_explorer
from .uncertainty import log_log_slope, means, proportion_interval
from .zero_share import predicted_zero_share
