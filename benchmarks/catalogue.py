"""The benchmarks: which cases, and which methods on each."""

from collections.abc import Callable
from functools import partial
from itertools import product

from sbl_lib.study.cases import Simulated
from sbl_lib.study.catalogue import DEFAULTS, LASSOS, RHOS, STUDIES, SUBSET
from sbl_lib.study.held_out import (
    N_FOLDS,
    REGRESSORS,
    SAMPLES,
    HeldOut,
    HeldOutLabels,
)
from sbl_lib.study.runner import Study
from sbl_lib.study.storage import Row

from . import memory, timing
from .everyday import TABLES as EVERYDAY
from .everyday import EverydayTable
from .peers import Reference
from .real_sets import describe, listed_in
from .timing import EFFORTS, REAL, SIDELINES, SIMULATED, TALL_LABELS

EASY, _, CROWDED, HARD, GENES, BIG, TALL = SIMULATED
REAL_SETS, BINARY_SETS = listed_in("real_sets"), listed_in("binary_sets")
RIVAL_CLASSIFIERS = ("glmnet_lasso", "glmnet_net", "fastrvm")
#: The real response has no known noise to give these, and EM would take minutes.
SKIPPED = {(REAL, "newton"), (REAL, "em"), (REAL, "fastrvm"), (BIG, "em")}
#: The last of each lets the solver finish, or shows that it would not.
STEPS = {
    "newton": (1, 2, 4, 8, 16, 32, 2000),
    "em": (1, 3, 10, 30, 100, 300, 1000, 3000),
    "fastrvm": (3, 10, 30, 100, 300, 1000, 10_000),
}
#: Each second shape has ten times the cells of the first.
SHAPES = {
    "wide": [(100, 10_000), (100, 100_000)],
    "tall": [(5000, 200), (50_000, 200)],
    "genotypes": [(632, 6325), (2000, 20_000)],
}
#: (problem, method, effort, seed). susieR is allowed enough effects for each problem.
SHORT_RUNS = [
    (problem, method, effort, seed)
    for problem, method in product((HARD, REAL), EFFORTS)
    for effort, seed in product(EFFORTS[method][:-1], range(2))
] + [(HARD, "susie_refine", 30, 0), (REAL, "susie_refine", 10, 0)]
#: The chapters show the problems in the order of their rows.
InOrder = partial(Study, sort=False)

BENCHMARKS = {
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
                if case.replication < 15
            ],
            RIVAL_CLASSIFIERS,
        ),
        Study(
            "binary_real",
            HeldOutLabels.grid(BINARY_SETS, range(N_FOLDS // 2)),
            ("classifier", *RIVAL_CLASSIFIERS),
        ),
        Study(
            "real_fits",
            HeldOut.grid(REAL_SETS, range(N_FOLDS)),
            (*REGRESSORS, "susie", "glmnet_lasso", "glmnet_elastic_net"),
            lambda case, method: case.fold in SAMPLES[case.data]().folds(case.data),
        ),
        Study(
            "everyday_tables",
            EverydayTable.grid(EVERYDAY, range(N_FOLDS)),
            (*DEFAULTS, "glmnet_lasso"),
        ),
        InOrder(
            "timing",
            [
                timing.Problem(name, replication)
                for name in (*SIMULATED, REAL)
                for replication in range(5 if name == REAL else SIMULATED[name][-1])
            ],
            ("newton", "fastrvm", "cv.glmnet", *DEFAULTS, *SIDELINES),
            lambda case, method: (case.problem, method) not in SKIPPED,
        ),
        InOrder(
            "timing_real",
            timing.WholeTable.grid(REAL_SETS, range(3)),
            (*DEFAULTS, "cv.glmnet"),
        ),
        InOrder(
            "timing_progress",
            [
                timing.Stopped(*key, steps)
                for key in product((EASY, CROWDED), range(6))
                for steps in sorted(set().union(*STEPS.values()))
            ],
            tuple(STEPS),
            lambda case, method: case.steps in STEPS[method],
        ),
        InOrder(
            "timing_scaling",
            [memory.Large(kind, *shape) for kind in SHAPES for shape in SHAPES[kind]],
            ("newton", *DEFAULTS),
        ),
        InOrder(
            "timing_memory",
            [memory.Called("tall", 100_000, 100, call) for call in memory.CALLS],
            tuple(memory.ESTIMATORS),
            memory.Called.applies,
        ),
        InOrder(
            "timing_tasks",
            memory.ManyResponses.grid(["eeg"], [64], [5000], (20, 200, 2000)),
            ("multitask", "gamma_map", "multitask_lasso"),
            lambda case, method: method == "multitask" or case.m == 200,
        ),
        InOrder(
            "timing_agreement",
            [timing.Agreement(problem, *rest) for problem, _, *rest in SHORT_RUNS],
            (*EFFORTS, "susie_refine"),
            lambda case, m: (case.problem, m, case.effort, case.seed) in SHORT_RUNS,
        ),
        InOrder(
            "timing_options",
            [
                timing.WithOption(*key, option)
                for key in product((EASY, GENES, TALL), range(7))
                for option in ("plain", "covariates", "robust")
            ],
            ("sbl_auto", *DEFAULTS),
            lambda case, method: case.option != "robust" or method == "averaged",
        ),
        InOrder(
            "binary_timing",
            timing.WideLabels.grid((0, 2, 5), range(4)),
            ("classifier",),
            by_method=False,
        ),
        InOrder(
            "binary_timing_real",
            timing.WholeTable.grid((TALL_LABELS, *BINARY_SETS), range(3)),
            ("classifier", "cv.glmnet"),
        ),
    )
}
#: Files that hold no fits of cases: what asks for each, its name, and its rows.
TABLES: dict[str, tuple[str, Callable[[], list[Row]]]] = {
    "real_fits": ("real_sets", partial(describe, "real_sets")),
    "binary_real": ("binary_sets", partial(describe, "binary_sets")),
    "timing": ("timing_machine", lambda: [timing.machine()]),
    "timing_first_fit": ("timing_first_fit", timing.first_fits),
}
