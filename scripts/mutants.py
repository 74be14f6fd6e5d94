"""Show that the checks can fail: break the library, and expect a chapter to notice.

Each mutant is made in a temporary copy, and only the chapter concerned is run. A slight
bias in a Markov chain takes a long run to see, so those faults go to a unit test.
"""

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
    "book",
    "tests",
    "data/results",
    "conftest.py",
    "pyproject.toml",
    "_toc.yml",
]
INVARIANCE, ROWS = "invariance", "rows"
#: The unit tests that may stand in place of a chapter.
TESTS = {
    INVARIANCE: ["tests/supports/test_sampler.py", "-k", "posterior_invariant"],
    ROWS: ["tests/estimators/test_outliers.py", "-k", "integration_over_a_grid"],
}


class Mutant(NamedTuple):
    """A fault: in `module`, `right` is replaced by `wrong`."""

    fault: str
    chapter: str
    module: str = "__init__"
    right: str = "__all__ ="
    wrong: str = "__all__ ="


# fmt: off
MUTANTS = [
    Mutant("the determinant is dropped from ℓ", "primer", "core/posterior",
           "-float(log_det + misfit) / 2", "-float(misfit) / 2"),
    Mutant("posterior draws have the wrong spread", "primer", "core/posterior",
           "1 - np.sqrt(self._shrinkage)", "1 - self._shrinkage"),
    Mutant("s and q still include their own column", "existence", "core/likelihood",
           "self.S / remaining, self.Q / remaining", "self.S, self.Q"),
    Mutant("the solver takes σ² for σ", "sparsity", "variances/newton",
           "data.y / np.sqrt(noise), data", "data.y / noise, data"),
    Mutant("the paper's denominator in Proposition 3", "em", "teaching/orthogonal",
           "data.y @ data.X / noise)", "data.y @ data.X / noise) * norms"),
    Mutant("EM drops the posterior variance", "em", "variances/em",
           "gamma = mean**2 + variance", "gamma = mean**2"),
    Mutant("EM's σ² drops the trace", "em", "variances/em",
           "at.residual_sum + current * determined.sum()", "at.residual_sum"),
    Mutant("the threshold is halved", "rates", "variances/threshold",
           "> noise * z,", "> noise * z / 2,"),
    Mutant("the risk forgets the dropped signals", "rates", "teaching/orthogonal",
           "float(dropped + kept", "float(kept"),
    Mutant("sensitivity and precision are swapped", "simulations", "study/metrics",
           'ratio(found, s),\n        "precision": ratio(found, chosen)',
           'ratio(found, chosen),\n        "precision": ratio(found, s)'),
    Mutant("the BIC's penalty is doubled", "simulations", "variances/threshold",
           "weight: float = 1.0", "weight: float = 2.0"),
    Mutant("lasso's long path ends early", "simulations", "study/lasso",
           "LONG_PATH_END = 1e-4", "LONG_PATH_END = 1e-2"),
    Mutant("the certificate ignores inactive columns", "speed", "variances/newton",
           "np.abs(excess), excess)", "np.abs(excess), 0)"),
    Mutant("σ̂² divides by n, not n - k", "noise", "supports/search",
           "(data.n - len(support))", "data.n"),
    Mutant("the prior forgets how many supports there are", "noise", "supports/prior",
           "self.log_size - ways", "self.log_size"),
    Mutant("an exchange adds columns too readily", "noise", "supports/kernel",
           "adding *= tickets.counts[blank]", "adding *= 3 * tickets.counts[blank]"),
    Mutant("an exchange forgets a member's tickets", INVARIANCE, "supports/kernel",
           "(tickets.counts[t.members[i]] + own_Q[i])", "(staying + own_Q[i])"),
    Mutant("a scouted column's tickets go uncounted", INVARIANCE, "supports/kernel",
           "own_Q[i] = scouted * _decay(own_Q[i])", "own_Q[i] = 0.0"),
    Mutant("the slab's proposal is lopsided", INVARIANCE, "supports/kernel",
           "int(7 * rng.random()) - 3", "int(7 * rng.random()) - 1"),
    Mutant("a jump is always accepted", INVARIANCE, "supports/kernel",
           "if math.log(rng.random()) <", "if jump or math.log(rng.random()) <"),
    Mutant("a shift says nothing about σ²", ROWS, "supports/outliers",
           "rows.model.least_misfit + sd**2 * (scaled @ scaled)",
           "rows.model.least_misfit"),
    Mutant("outliers are chosen, not drawn", ROWS, "supports/outliers",
           "rng.random(len(fit)) < probability", "0.5 < probability"),
    Mutant("outliers keep their residuals", "outliers", "supports/outliers",
           "z[out] = fit[out] + sd * noise", "z[out] = rows.y[out]"),
    Mutant("credible sets stop at half their level", "which-variable",
           "supports/credible", "missed.mean() > 1 - level +", "missed.mean() > 0.5 +"),
    Mutant("the columns' correlation is ρ², not ρ", "correlated", "study/designs",
           "np.sqrt(1 - rho) * own + np.sqrt(rho) * common",
           "np.sqrt(1 - rho**2) * own + rho * common"),
    Mutant("intervals leave out the noise", "your-data", "estimators/regressor",
           "* (1 + leverage)", "* leverage"),
    Mutant("SBL's lasso penalties take √λ for λ", "any-design", "teaching/any_design",
           "working * np.sqrt(column_", "np.sqrt(working * column_"),
    Mutant("supports are drawn by volume, unsquared", "any-design",
           "teaching/any_design", "compute_uv=False) ** 2)", "compute_uv=False))"),
    Mutant("Theorem A loses the signal's logarithm", "any-design",
           "teaching/any_design", "2 + np.log1p(signals / working)", "2 + 0 * signals"),
    Mutant("Theorem B forgets the shrinkage", "any-design", "teaching/any_design",
           " + np.sqrt(working * n) * spread", ""),
    Mutant("lasso's nulls feel no pull", "any-design", "teaching/any_design",
           "pull = inside @ shrinkage", "pull = 0 * inside @ shrinkage"),
    Mutant("Theorems C and D take the largest eigenvalue", "any-design",
           "teaching/any_design", "(X.T @ X)[0]", "(X.T @ X)[-1]"),
    Mutant("the share of zeros ignores the feedback", "correlated",
           "teaching/zero_share", "bar * c - s", "bar - s"),
    Mutant("the elastic net loses its ridge part", "real-data", "study/lasso",
           "(1 - self.alpha) * penalty + JITTER", "JITTER"),
    Mutant("a new column has the wrong Occam factor", "binary", "binary/kernel",
           "tickets[back] * slab / math.sqrt(variance)",
           "tickets[back] / math.sqrt(variance) / 4"),
    Mutant("Pólya-Gamma weights have the wrong scale", "binary", "binary/polya_gamma",
           "return x / 4", "return x / 2"),
]
# fmt: on


def run_chapter(mutant: Mutant) -> int:
    """Return pytest's exit code for the chapter, with the fault in place."""
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, Path(folder, name))
        path = Path(folder, "sbl_lib", f"{mutant.module}.py")
        source = path.read_text(encoding="utf-8")
        if source.count(mutant.right) != 1:
            raise ValueError(f"{mutant.right!r} must stand once in {path.name}.")
        path.write_text(source.replace(mutant.right, mutant.wrong), encoding="utf-8")
        check = TESTS.get(mutant.chapter, [f"book/{mutant.chapter}.ipynb"])
        return subprocess.run(
            [sys.executable, "-m", "pytest", "--nbval", "-x", *check],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder},
            capture_output=True,
        ).returncode


def main() -> None:
    """Run the mutants of the named chapters, or all of them."""
    mutants = [m for m in MUTANTS if m.chapter in sys.argv[1:] or not sys.argv[1:]]
    if not mutants:
        sys.exit(f"Choose from the chapters {sorted({m.chapter for m in MUTANTS})}.")
    # A chapter that fails anyway would "catch" everything.
    controls = [
        Mutant("no fault", name) for name in sorted({m.chapter for m in mutants})
    ]
    runs, wrong = controls + mutants, 0
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        for run, code in zip(runs, pool.map(run_chapter, runs), strict=True):
            expected, word = (0, "passes") if run in controls else (1, "caught")
            wrong += code != expected
            word = word if code == expected else f"UNEXPECTED EXIT {code}"
            print(f"{word:7} {run.chapter:14} {run.fault}", flush=True)
    if wrong:
        sys.exit(f"{wrong} runs did not end as they should.")
    print(f"All {len(mutants)} mutants were caught.")


if __name__ == "__main__":
    main()
