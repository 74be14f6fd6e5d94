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
COPIED = [
    "sbl_lib",
    "tests",
    "data/results",
    "conftest.py",
    "pyproject.toml",
    "_toc.yml",
]
INVARIANCE, ROWS, LEAPS = "invariance", "rows", "leaps"
#: The unit tests that may stand in place of a chapter.
TESTS = {
    INVARIANCE: ["tests/supports/test_sampler.py", "-k", "posterior_invariant"],
    LEAPS: ["tests/binary/test_logistic.py", "-k", "leaps_alone"],
    "prior": ["tests/supports/test_spike_slab.py", "-k", "sums_to_one"],
    "design": ["tests/study/test_metrics.py", "-k", "stated_correlation"],
    ROWS: ["tests/rows/test_covariance.py"],
}


class Mutant(NamedTuple):
    """A fault: in `module`, `right` becomes `wrong`. `check` quotes an assertion."""

    fault: str
    chapter: str
    module: str
    right: str
    wrong: str
    check: str


EXACT = "frequencies(draws.supports, 7), exact"
# fmt: off
MUTANTS = [
    Mutant("the determinant is dropped from ℓ", "primer", "core/posterior",
           "-float(log_det + misfit) / 2", "-float(misfit) / 2",
           "log_likelihood_, log_density"),
    Mutant("posterior draws have the wrong spread", "primer", "core/posterior",
           "1 - np.sqrt(self._shrinkage)", "1 - self._shrinkage",
           "draws.std(axis=0), sd"),
    Mutant("s and q still include their own column", "existence", "core/likelihood",
           "self.S / remaining, self.Q / remaining", "self.S, self.Q",
           "allclose(*sides["),
    Mutant("the solver takes σ² for σ", "sparsity", "variances/newton",
           "data.y / np.sqrt(noise), data", "data.y / noise, data", "formula / unit"),
    Mutant("the paper's denominator in Proposition 3", "em", "teaching/orthogonal",
           "data.y @ data.X / noise)", "data.y @ data.X / noise) * norms",
           "w[-1], w_hat"),
    Mutant("EM drops the posterior variance", "em", "variances/em",
           "gamma = mean**2 + variance", "gamma = mean**2", "estimated.gamma[1], mu"),
    Mutant("EM's σ² drops the trace", "em", "variances/em",
           "at.residual_sum + current * determined.sum()", "at.residual_sum",
           "estimated.noise[1]"),
    Mutant("the threshold is halved", "rates", "variances/threshold",
           "> noise * z,", "> noise * z / 2,", "coef_, shrink(u, z)"),
    Mutant("the risk forgets the dropped signals", "rates", "teaching/orthogonal",
           "float(dropped + kept", "float(kept", "loss.mean() - risk("),
    Mutant("sensitivity and precision are swapped", "simulations", "study/metrics",
           'ratio(found, s),\n        "precision": ratio(found, chosen)',
           'ratio(found, chosen),\n        "precision": ratio(found, s)',
           "'sensitivity':"),
    Mutant("the BIC's penalty is doubled", "simulations", "variances/threshold",
           "weight: float = 1.0", "weight: float = 2.0", "'above_threshold':"),
    Mutant("lasso's long path ends early", "simulations", "study/lasso",
           "LONG_PATH_END = 1e-4", "LONG_PATH_END = 1e-2", "stale for lasso_long"),
    Mutant("the certificate ignores inactive columns", "speed", "variances/newton",
           "np.abs(excess), excess)", "np.abs(excess), 0)", "r[gamma == 0] < 1"),
    Mutant("σ̂² divides by n, not n - k", "noise", "supports/search",
           "(data.n - len(support))", "data.n", "'noise_estimate':"),
    Mutant("the prior forgets how many supports there are", "prior", "sampler/prior",
           "factors + _log_choose(p, np.arange(len(sizes)))", "factors",
           "logsumexp(model.prior.log_support"),
    Mutant("an exchange adds columns too readily", INVARIANCE, "supports/kernel",
           "adding *= tickets.counts[blank]", "adding *= 3 * tickets.counts[blank]",
           EXACT),
    Mutant("an exchange forgets a member's tickets", INVARIANCE, "supports/kernel",
           "(tickets.counts[t.members[i]] + own_Q[i])", "(staying + own_Q[i])", EXACT),
    Mutant("a scouted column's tickets go uncounted", INVARIANCE, "supports/kernel",
           "own_Q[i] = scouted * decay(own_Q[i])", "own_Q[i] = 0.0", EXACT),
    Mutant("the slab's proposal is lopsided", INVARIANCE, "supports/kernel",
           "carried + round(", "carried + 2 + round(", EXACT),
    Mutant("a jump is always accepted", INVARIANCE, "supports/kernel",
           "if math.log(rng.random()) <", "if jump or math.log(rng.random()) <", EXACT),
    Mutant("the serial part never fades", ROWS, "rows/covariance",
           "a[j] *= decay[i]", "a[j] *= 1.0", "white.T @ white"),
    Mutant("a row helps to predict itself", ROWS, "rows/covariance",
           "precisions = diagonal - np", "precisions = diagonal - 0 * np",
           "[found, 1 / precisions]"),
    Mutant("outliers keep their weight", "outliers", "rows/gaussian",
           "covariance.own + usual * (inflation - 1)", "covariance.own",
           "errors.robust.max() <"),
    Mutant("credible sets stop at half their level", "which-variable",
           "sampler/credible", "missed.mean() > 1 - level +", "missed.mean() > 0.5 +",
           "sets.coverage >= level"),
    Mutant("the columns' correlation is ρ², not ρ", "design", "study/designs",
           "np.sqrt(1 - rho) * own + np.sqrt(rho) * common",
           "np.sqrt(1 - rho**2) * own + rho * common", "np.cov(X.T), 0.6"),
    Mutant("intervals leave out the noise", "your-data", "estimators/regressor",
           "variance += np.mean(", "variance += 0 * np.mean(", "inside.mean() - level"),
    Mutant("SBL's lasso penalties take √λ for λ", "any-design", "teaching/any_design",
           "working * np.sqrt(column_", "np.sqrt(working * column_",
           "coef_ / alpha, fit.coef_"),
    Mutant("supports are drawn by volume, unsquared", "any-design",
           "teaching/any_design", "compute_uv=False) ** 2)", "compute_uv=False))",
           "sum(law.values()), 1"),
    Mutant("Theorem A loses the signal's logarithm", "any-design",
           "teaching/any_design", "2 + np.log1p(signals / working)", "2 + 0 * signals",
           "isclose(M, "),
    Mutant("Theorem B forgets the shrinkage", "any-design", "teaching/any_design",
           " + np.sqrt(working * n) * spread", "", ">= terms.margin"),
    Mutant("lasso's nulls feel no pull", "any-design", "teaching/any_design",
           "pull = inside @ shrinkage", "pull = 0 * inside @ shrinkage",
           "not decoys.lasso.any()"),
    Mutant("Theorems C and D take the largest eigenvalue", "any-design",
           "teaching/any_design", "(X.T @ X)[0]", "(X.T @ X)[-1]",
           "tall.distance <= tall.R"),
    Mutant("the evidence overrates a slab's room", "guarantee", "supports/evidence",
           "np.log(spread).sum(axis=1) / 2", "np.log(spread).sum(axis=1) / 1.9",
           "logsumexp(library)"),
    Mutant("the responses are summed, not averaged", "several-responses",
           "multitask/rows", "Y / np.sqrt(Y.any(axis=0).sum())", "Y",
           "gaps.abs().max()"),
    Mutant("the share of zeros ignores the feedback", "correlated",
           "teaching/zero_share", "bar * c - s", "bar - s", "zeros.mean() - predicted"),
    Mutant("the elastic net loses its ridge part", "real-data", "study/lasso",
           "(1 - self.alpha) * penalty + JITTER", "JITTER", "stale for elastic_net"),
    Mutant("a new column has the wrong Occam factor", "binary", "binary/kernel",
           "tickets[back] * slab / math.sqrt(variance)",
           "tickets[back] / math.sqrt(variance) / 4", "sampled - integrated"),
    Mutant("Pólya-Gamma weights have the wrong scale", "binary", "binary/polya_gamma",
           "return x / 4", "return x / 2", "mean, expit(eta)"),
    Mutant("a leap forgets the odds of the way back", LEAPS, "binary/laplace",
           "math.log(rng.random() / odds)", "math.log(rng.random())",
           "test_leaps_alone"),
]
# fmt: on


def as_script(chapter: str) -> str:
    """Return a chapter's code, with each statement on one line for the traceback."""
    notebook = json.loads((ROOT / "book" / f"{chapter}.ipynb").read_bytes())
    cells = [c["source"] for c in notebook["cells"] if c["cell_type"] == "code"]
    return ast.unparse(ast.parse("\n".join(map("".join, cells))))


def failure(mutant: Mutant) -> str:
    """Return the traceback of the check, with the fault in place, if there is one."""
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, Path(folder, name))
        path = Path(folder, "sbl_lib", f"{mutant.module}.py")
        source = path.read_text(encoding="utf-8")
        if source.count(mutant.right) != 1:
            raise ValueError(f"{mutant.right!r} must stand once in {path.name}.")
        path.write_text(source.replace(mutant.right, mutant.wrong), encoding="utf-8")
        if mutant.chapter in TESTS:
            command = ["-m", "pytest", "-x", "--tb=native", *TESTS[mutant.chapter]]
        else:
            command = ["chapter.py"]
            Path(folder, *command).write_text(as_script(mutant.chapter), "utf-8")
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
