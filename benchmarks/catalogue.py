"""The studies: which cases, and which methods on each."""

from collections.abc import Callable
from functools import partial
from itertools import product

from . import memory, timing
from .analysis_cases import FAULTS, Contaminated, Linked
from .binary_cases import Labelled
from .cases import AllSmall, FromPrior, Shaped, Simulated
from .held_out import N_FOLDS, REGRESSORS, SAMPLES, HeldOut, HeldOutLabels
from .methods import OTHER_EM_STEPS, OTHER_LEVELS
from .outcome_cases import OUTCOMES, HeldOutOutcome, Outcome
from .peers import Reference
from .real_sets import describe, listed_in
from .riboflavin_cases import Adjusted, Reseeded, Split, Subsample
from .row_cases import TREATMENTS, Dependent, Treated
from .runner import Study
from .signal_cases import SCENES, Noiseless, Shared, Sources
from .storage import Row
from .timing import REAL, SIDELINES, SIMULATED

#: The cells of the paper's simulations, and the data sets that we draw from each.
RHOS, SIZES, STRENGTHS, REPLICATIONS = (0.0, 0.9), (3, 15, 25, 50), range(10), range(30)

PAPER = ("sbl_ml", "thresholded_ml", "sbl_known", "thresholded_known")
LASSOS = ("lasso", "lasso_long")
#: What a careful user of lasso would try next.
REFINED = ("lasso_refit", "mcp")
DEFAULTS = ("thresholded_auto", "averaged")
COMPARED = (*PAPER, *LASSOS, *REFINED, "oracle", "sbl_auto", *DEFAULTS)
#: (ρ, s, a, replication) for the comparisons that use only some of the cells.
SUBSET = list(product(RHOS, (3, 15, 25), (1, 5), range(15)))
#: (n, p) for the correlated chapter: p varies at n = 100, and n varies at p = 2n.
SHAPES = [(100, p) for p in (10, 25, 50, 100, 200, 500, 1000, 2000)]
SHAPES += [(n, 2 * n) for n in (50, 200, 400)]
#: (pattern, s) for the study of credible sets.
LINKED = [("scattered", s) for s in range(1, 6)]
LINKED += [("one block", 2), ("one block", 3), ("cancelling", 2)]
REAL_SETS, BINARY_SETS = listed_in("real_sets"), listed_in("binary_sets")
COUNT_SETS = listed_in("count_sets")
#: The scenes of counts and survival in which glmnet is compared.
CLEAR = ("Poisson", "overdispersed", "survival")
RIVAL_CLASSIFIERS = ("glmnet_lasso", "glmnet_elastic_net", "fastrvm_classifier")
#: The real response has no known noise to give these, and EM would take minutes.
SKIPPED = {(timing.REAL, method) for method in ("newton", "em", "fastrvm")}
SKIPPED.add(("500 x 5,000", "em"))
#: Each second shape has ten times the cells of the first.
LARGE = {
    "wide": [(100, 10_000), (100, 100_000)],
    "tall": [(5000, 200), (50_000, 200)],
    "genotypes": [(632, 6325), (2000, 20_000)],
}

#: These need nothing but the library.
STUDIES = {
    study.name: study
    for study in (
        Study(
            "simulations",
            Simulated.grid(RHOS, SIZES, STRENGTHS, REPLICATIONS),
            COMPARED,
        ),
        Study(
            "riboflavin_design",
            [
                Simulated(0.0, 5, a, k, "riboflavin", noise)
                for noise, a, k in product((1.0, 0.1), STRENGTHS, REPLICATIONS)
            ],
            (*PAPER, *LASSOS, "oracle", *DEFAULTS),
        ),
        Study(
            "stopping_rule",
            Simulated.grid(RHOS, (3, 15), (5,), range(10)),
            tuple(
                f"thresholded_{noise}{steps}"
                for noise in ("ml", "known")
                for steps in ("", *(f"_{steps}" for steps in OTHER_EM_STEPS))
            ),
        ),
        Study(
            "threshold_rule",
            Simulated.grid(RHOS, (3, 15), (5,), REPLICATIONS),
            tuple(
                f"thresholded_{noise}{name}"
                for noise in ("ml", "known")
                for name in ("", *(f"_{name}" for name in OTHER_LEVELS))
            ),
        ),
        Study(
            "random_signs",
            [Simulated(*key, signs="random") for key in SUBSET],
            (*LASSOS, *REFINED, "oracle", *DEFAULTS),
        ),
        Study(
            "pure_noise",
            Simulated.grid(RHOS, (0,), (0,), range(200)),
            DEFAULTS,
        ),
        Study(
            "calibration",
            FromPrior.grid(RHOS, range(400)),
            ("averaged",),
        ),
        Study("small_effects", AllSmall.grid((0.5, 1, 2, 4), range(40)), ("averaged",)),
        Study(
            "shared_support",
            Shared.grid((5, 20), (0, 10, 25), (1, 2), range(10)),
            ("multitask", "multitask_lasso"),
            lambda case, method: method == "multitask" or case.s > 0,
        ),
        Study(
            "sources",
            Sources.grid(SCENES, range(100)),
            ("multitask", "music", "beamforming"),
        ),
        Study(
            "recovery",
            [
                Noiseless(sizes, n, round(n * share / 10), replication)
                for sizes, n, share, replication in product(
                    ("equal", "unequal"), range(20, 100, 10), range(1, 10), range(8)
                )
            ],
            ("sbl_quiet", "sbl_auto", "thresholded_auto", "basis_pursuit", "omp"),
        ),
        Study(
            "shapes",
            [
                Shaped(rho, *shape, replication)
                for rho, shape, replication in product(
                    (0.0, 0.5, 0.9, 0.99), SHAPES, range(40)
                )
            ],
            ("sbl_newton", "thresholded_newton", "thresholded_z_score", "oracle"),
        ),
        Study(
            "outliers",
            Contaminated.grid(FAULTS, REPLICATIONS),
            ("oracle", "huber_lasso", *DEFAULTS, "gaussian", "robust"),
        ),
        Study(
            "dependent_rows",
            Dependent.grid(("groups", "time"), range(50)),
            ("unadjusted", *DEFAULTS),
        ),
        Study(
            "treatment",
            Treated.grid(TREATMENTS, range(100)),
            ("averaged", "classifier"),
            lambda case, method: (
                (method == "classifier") == (case.scene == "two classes")
            ),
        ),
        Study(
            "credible_sets",
            [Linked(*key, replication) for key in LINKED for replication in range(60)],
            ("averaged",),
        ),
        Study(
            "binary_simulations",
            Labelled.grid([200], [1000], (0.0, 0.5, 0.9), [5], [0.0], range(15)),
            ("classifier",),
        ),
        Study(
            "binary_noise",
            [
                Labelled(n, p, 0.5, 0, intercept, replication)
                for n, p, intercept in [
                    (60, 500, -1.0),
                    (100, 10, 0.0),
                    (200, 1000, 0.0),
                ]
                for replication in range(30)
            ],
            ("classifier",),
        ),
        Study(
            "outcomes",
            Outcome.grid(OUTCOMES, range(100)),
            ("counts", "cox"),
            lambda case, method: method == OUTCOMES[case.scene][0],
        ),
        Study(
            "riboflavin_seeds",
            Reseeded.grid(range(8)),
            ("lasso", *DEFAULTS),
        ),
        Study(
            "riboflavin_sets",
            Adjusted.grid(("batch", "none"), range(2)),
            DEFAULTS,
        ),
        Study(
            "riboflavin_prediction",
            [
                Split(grouping, n_folds, repetition, fold)
                for grouping, n_folds, repetition in product(
                    ("random", "batch"), (5, 10), range(3)
                )
                for fold in range(n_folds)
            ],
            (*LASSOS, *DEFAULTS),
        ),
        Study(
            "riboflavin_stability",
            Subsample.grid(range(30)),
            ("lasso", *DEFAULTS),
        ),
    )
}
#: These need R, or data from its packages.
WITH_PEERS = {
    study.name: study
    for study in (
        Study(
            "glmnet_reference",
            [
                Reference(rho, *cell, thresh)
                for rho, cell in product(RHOS, [(3, 1), (15, 5), (25, 9)])
                for thresh in (1e-7, 1e-14)  # glmnet's default, and fully converged
            ],
            LASSOS,
        ),
        Study(
            "peer_selection",
            [Simulated(*key) for key in SUBSET],
            ("susie", "abess", "abess_cv"),
        ),
        Study(
            "peer_credible_sets",
            STUDIES["credible_sets"].cases,
            ("susie", "susie_refine"),
            # Refinement is slow, and is meant for cancelling effects.
            lambda case, method: method == "susie" or case.pattern == "cancelling",
        ),
        Study(
            "binary_peers",
            [
                case
                for name in ("binary_simulations", "binary_noise")
                for case in STUDIES[name].cases
                if isinstance(case, Labelled) and case.replication < 15
            ],
            RIVAL_CLASSIFIERS,
        ),
        Study(
            "binary_real",
            HeldOutLabels.grid(BINARY_SETS, range(N_FOLDS // 2)),
            ("classifier", *RIVAL_CLASSIFIERS),
        ),
        Study("outcome_peers", Outcome.grid(CLEAR, range(30)), ("glmnet_lasso",)),
        Study(
            "outcome_real",
            HeldOutOutcome.grid(
                [*COUNT_SETS, *listed_in("survival_sets")], range(3), range(5)
            ),
            ("counts", "cox", "glmnet_lasso"),
            lambda case, method: (
                method != ("cox" if case.data in COUNT_SETS else "counts")
            ),
        ),
        Study(
            "real_fits",
            HeldOut.grid(REAL_SETS, range(N_FOLDS)),
            (*REGRESSORS, "susie", "glmnet_lasso", "glmnet_elastic_net"),
            lambda case, method: case.fold in SAMPLES[case.data]().folds(case.data),
        ),
    )
}
#: These need an idle machine too.
TIMINGS = {
    study.name: study
    for study in (
        Study(
            "timing",
            [
                timing.Problem(name, replication)
                for name in (*SIMULATED, REAL)
                for replication in range(5 if name == REAL else SIMULATED[name][-1])
            ],
            ("newton", "fastrvm", "glmnet_lasso", *DEFAULTS, *SIDELINES),
            lambda case, method: (case.problem, method) not in SKIPPED,
        ),
        Study(
            "timing_real",
            timing.WholeTable.grid(REAL_SETS, range(3)),
            (*DEFAULTS, "glmnet_lasso"),
        ),
        Study(
            "timing_outcomes",
            timing.OtherOutcome.grid(CLEAR, range(10)),
            ("averaged", "classifier", "counts", "cox", "glmnet_lasso"),
            lambda case, method: (
                method not in {"counts", "cox"} - {OUTCOMES[case.scene][0]}
            ),
        ),
        Study(
            "timing_scaling",
            [memory.Large(kind, *shape) for kind in LARGE for shape in LARGE[kind]],
            ("newton", *DEFAULTS),
        ),
        Study(
            "timing_tasks",
            memory.ManyResponses.grid(["eeg"], [64], [5000], (20, 200, 2000)),
            ("multitask", "gamma_map", "multitask_lasso"),
            lambda case, method: method == "multitask" or case.m == 200,
        ),
    )
}
EVERY = STUDIES | WITH_PEERS | TIMINGS
#: Files that hold no fits of cases: what asks for each, its name, and its rows.
TABLES: dict[str, tuple[str, Callable[[], list[Row]]]] = {
    "real_fits": ("real_sets", partial(describe, "real_sets")),
    "binary_real": ("binary_sets", partial(describe, "binary_sets")),
    "outcome_real": ("outcome_sets", partial(describe, "count_sets", "survival_sets")),
    "timing": ("timing_machine", lambda: [timing.machine()]),
    "timing_first_fit": ("timing_first_fit", timing.first_fits),
}
