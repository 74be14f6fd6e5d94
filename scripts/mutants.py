"""Show that the checks can fail: break the library, and expect a chapter to notice.

Each mutant is made in a temporary copy, and only the chapter concerned is run. It must
fail the assertion that it names: a changed digit or a crash does not count. A slight
bias in a Markov chain takes a long run to see, so such faults go to a unit test.
"""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COPIED = ["sbl_lib", "benchmarks", "tests", "book", "data/results"]
COPIED += ["conftest.py", "pyproject.toml"]
FRESH = ["tests/benchmarks/test_freshness.py", "-k"]
#: The unit tests that may stand in place of a chapter.
TESTS = {
    "invariance": ["tests/spike_slab/test_sampler.py", "-k", "posterior_invariant"],
    "logistic": ["tests/binary/test_logistic.py", "-k", "jumps_alone or polya_gamma"],
    "prior": ["tests/spike_slab/test_spike_slab.py", "-k", "sums_to_one"],
    "design": ["tests/benchmarks/test_metrics.py"],
    "rows": ["tests/rows", "-k", "not enumeration"],
    "stored lasso": [*FRESH, "simulations-lasso_long"],
    "stored net": [*FRESH, "diabetes and elastic_net"],
    "stored noise": [*FRESH, "pure_noise-thresholded_auto or simulations-sbl_auto"],
}


class Mutant(NamedTuple):
    """A fault: in `module`, `right` becomes `wrong`. `check` quotes an assertion.

    The module's path starts from ``sbl_lib``. It may also be `CHAPTER`.
    """

    fault: str
    chapter: str
    module: str
    right: str
    wrong: str
    check: str


CHAPTER = "the chapter's own code"
EXACT = "frequencies(draws.supports, 7), exact"
# fmt: off
MUTANTS = [
    Mutant("the determinant is dropped from ℓ", "primer", "core/likelihood",
           "-float(log_det + misfit) / 2", "-float(misfit) / 2",
           "log_likelihood_, log_density"),
    Mutant("posterior draws have the wrong spread", "primer", "core/likelihood",
           "1 - np.sqrt(self._shrinkage)", "1 - self._shrinkage",
           "draws.std(axis=0), sd"),
    Mutant("s and q still include their own column", "existence", CHAPTER,
           "C - gamma[j] * np.outer(x, x)", "C", "np.allclose(*pair"),
    Mutant("the solver takes σ² for σ", "sparsity", "variances/newton",
           "-1) / np.sqrt(noise)", "-1) / noise", "formula / unit"),
    Mutant("the paper's denominator in Proposition 3", "em", CHAPTER,
           "0) / 25**2", "0) / 25", "w[-1], w_hat"),
    Mutant("EM drops the posterior variance", "em", "variances/em",
           "gamma = mean**2 + variance", "gamma = mean**2", "library.gamma, gammas"),
    Mutant("EM's σ² drops the trace", "em", "variances/em",
           "at.residual_sum + current * determined.sum()", "at.residual_sum",
           "library.gamma, gammas"),
    Mutant("the threshold is halved", "rates", "variances/threshold",
           "> found.noise * z", "> found.noise * z / 2", "coef_, shrink(u, z)"),
    Mutant("the risk forgets the dropped signals", "rates", CHAPTER,
           "float(dropped + kept", "float(kept", "loss.mean() - risk("),
    Mutant("the BIC's penalty is doubled", "rates", "variances/threshold",
           "weight: float = 1.0", "weight: float = 2.0", "threshold_, chosen"),
    Mutant("sensitivity and precision are swapped", "design", "../benchmarks/metrics",
           'ratio(found, s),\n        "precision": ratio(found, chosen)',
           'ratio(found, chosen),\n        "precision": ratio(found, s)',
           "test_a_score"),
    Mutant("the columns' correlation is ρ², not ρ", "design", "study/designs",
           "np.sqrt(1 - rho) * own + np.sqrt(rho) * common",
           "np.sqrt(1 - rho**2) * own + rho * common", "np.cov("),
    Mutant("lasso's long path ends early", "stored lasso", "../benchmarks/lasso",
           "LONG_PATH_END = 1e-4", "LONG_PATH_END = 1e-1", "stale for lasso_long"),
    Mutant("the elastic net loses its ridge part", "stored net", "../benchmarks/lasso",
           "(1 - self.alpha) * penalty + JITTER", "JITTER", "stale for elastic_net"),
    Mutant("σ̂² divides by n, not n - k", "stored noise", "core/regression",
           "(self.n - len(support))", "self.n", "'noise_estimate':"),
    Mutant("the certificate ignores inactive columns", "speed", "variances/newton",
           "np.abs(excess), excess)", "np.abs(excess), 0)", "r[gamma_found == 0] < 1"),
    Mutant("a prediction's variance loses the noise", "kernels", "estimators/regressor",
           "found[1] + own * noise", "found[1]", "rvm.noise_variance_, variance"),
    Mutant("the evidence overrates a slab's room", "spike-slab", "spike_slab/evidence",
           "log_fit - log_det / 2", "log_fit - log_det / 1.9", "np.diff(ours)"),
    Mutant("near copies each get a whole background", "spike-slab",
           "spike_slab/evidence", "np.median(ld_scores) / ld_scores, 1)",
           "1 + ld_scores, 1)", "np.diff(ours)"),
    Mutant("the prior forgets how many supports there are", "prior", "sampler/prior",
           "factors + _log_choose(p, np.arange(len(sizes)))", "factors",
           "logsumexp(model.supports.log_support"),
    Mutant("an exchange adds columns too readily", "invariance", "spike_slab/exchange",
           "total += proposal.weights[blank]", "total += 3 * proposal.weights[blank]",
           EXACT),
    Mutant("an exchange forgets a member's weight", "invariance", "spike_slab/exchange",
           "proposal.weights[augmented[i]] * odds", "0.1 * odds", EXACT),
    Mutant("the slab's proposal is lopsided", "invariance", "spike_slab/chain",
           "carried + round(", "carried + 2 + round(", EXACT),
    Mutant("supports are drawn by volume, unsquared", "any-design", CHAPTER,
           "U])[1] ** 2)", "U])[1])", "sum(law.values()), 1"),
    Mutant("Theorem A loses the signal's logarithm", "any-design", CHAPTER,
           "2 + np.log1p(signals / working)", "2 + 0 * signals", "isclose(M, "),
    Mutant("lasso's nulls feel no pull", "any-design", CHAPTER,
           "pull = inside @ shrinkage", "pull = 0 * inside @ shrinkage",
           "not decoys.lasso.any()"),
    Mutant("Theorems C and D take the largest eigenvalue", "any-design", CHAPTER,
           "(X.T @ X)[0]", "(X.T @ X)[-1]", "tall.distance <= tall.R"),
    Mutant("the responses are summed, not averaged", "signals", "multitask/rows",
           "Y / np.sqrt(Y.any(axis=0).sum())", "Y", "gaps.abs().max()"),
    Mutant("a count's step is twice too long", "outcomes", "rows/counts",
           "eta + slope / curvature", "eta + 2 * slope / curvature",
           "inclusion_probability_[2:]"),
    Mutant("Efron's rule is Breslow's", "rows", "rows/survival",
           "(1 - remaining) * jumps", "0 * jumps", "efrons_gradient"),
    Mutant("the serial part never fades", "rows", "rows/covariance",
           "a[j] *= decay[i]", "a[j] *= 1.0", "white.T @ white"),
    Mutant("a row helps to predict itself", "rows", "rows/covariance",
           "precisions = diagonal - np", "precisions = diagonal - 0 * np",
           "[found, 1 / precisions]"),
    Mutant("Pólya-Gamma weights have the wrong scale", "logistic", "binary/polya_gamma",
           "return x / 4", "return x / 2", "values.mean() - exact"),
    Mutant("a Laplace jump forgets its proposal", "logistic", "binary/laplace",
           "common + _distance(ridge, drawn) / 2", "prior", "jumps_alone"),
    Mutant("outliers keep their weight", "outliers", "rows/gaussian",
           "covariance.own + usual * (inflation - 1)", "covariance.own",
           "errors.robust.max() <"),
    Mutant("credible sets stop at half their level", "your-data", "sampler/credible",
           "missed.mean() > 1 - level +", "missed.mean() > 0.5 +",
           "found.coverage >= 0.95"),
]
# fmt: on


def code_of(chapter: str) -> str:
    """Return a chapter's code cells, end to end."""
    notebook = json.loads((ROOT / "book" / f"{chapter}.ipynb").read_bytes())
    cells = [c["source"] for c in notebook["cells"] if c["cell_type"] == "code"]
    return "\n".join(map("".join, cells))


def failure(mutant: Mutant) -> str:
    """Return the traceback of the check, with the fault in place, if there is one."""
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, Path(folder, name))
        script = Path(folder, "chapter.py")
        script.write_text(
            "" if mutant.chapter in TESTS else code_of(mutant.chapter), "utf-8"
        )
        module = Path(folder, "sbl_lib", f"{mutant.module}.py")
        path = script if mutant.module == CHAPTER else module
        source = path.read_text(encoding="utf-8")
        if source.count(mutant.right) != 1:
            raise ValueError(f"{mutant.right!r} must stand once in {path.name}.")
        path.write_text(source.replace(mutant.right, mutant.wrong), encoding="utf-8")
        # With each statement on one line, the traceback quotes all of it.
        script.write_text(ast.unparse(ast.parse(script.read_text("utf-8"))), "utf-8")
        command = [script.name]
        if mutant.chapter in TESTS:
            command = ["-m", "pytest", "-x", "--tb=native", *TESTS[mutant.chapter]]
        run = subprocess.run(
            [sys.executable, *command],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder, "MPLBACKEND": "agg"},
            capture_output=True,
            encoding="utf-8",
        )
        return (run.stdout + run.stderr).partition("Traceback (most recent call")[2]


def main() -> None:
    """Run the mutants of the named chapters, or all of them."""
    mutants = [m for m in MUTANTS if m.chapter in sys.argv[1:] or not sys.argv[1:]]
    if not mutants:
        sys.exit(f"Choose from the chapters {sorted({m.chapter for m in MUTANTS})}.")
    wrong = 0
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        for mutant, said in zip(mutants, pool.map(failure, mutants), strict=True):
            caught = "\nAssertionError" in said and mutant.check in said
            word = "caught" if caught else "MISSED"
            print(f"{word} {mutant.chapter:14} {mutant.fault}", flush=True)
            if not caught:
                wrong += 1
                print(said[-1500:] or "Nothing failed.", flush=True)
    if wrong:
        sys.exit(f"{wrong} mutants did not fail the assertion that they name.")
    print(f"All {len(mutants)} mutants were caught.")


if __name__ == "__main__":
    main()
