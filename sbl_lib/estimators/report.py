"""The short table behind ``report()``."""

import numpy as np
import pandas as pd

#: The columns of a report, by their names in a summary.
NAMES = {
    "inclusion_probability": "probability",
    "estimate": "estimate",
    "lower": "lower",
    "upper": "upper",
    "estimate_if_included": "if_included",
    "lower_if_included": "if_lower",
    "upper_if_included": "if_upper",
}


def _three_digits(value: float) -> str:
    if not 1e-3 <= abs(value) < 1e6:
        return f"{value + 0.0:.2g}"
    return f"{value:.{max(2 - int(np.floor(np.log10(abs(value)))), 0)}f}"


class Report(pd.DataFrame):
    """A DataFrame that prints every row and column, with three digits."""

    @property
    def _constructor(self) -> type["Report"]:
        return Report

    def _written(self) -> pd.DataFrame:
        def write(column: pd.Series) -> pd.Series:
            if column.dtype.kind != "f":
                return column
            digits = "{:.2f}".format if column.name == "probability" else _three_digits
            missing = "not estimable" * (column.name in ("estimate", "odds_ratio"))
            return column.map(digits).where(column.notna(), missing)

        return pd.DataFrame(self).apply(write)

    def __repr__(self) -> str:
        if self.empty:
            return "No variable was selected."
        short = {"if_included": "effect", "if_lower": "lower", "if_upper": "upper"}
        table = self._written().rename(columns=short).rename_axis(columns=None)
        lines = table.to_string().splitlines()
        if "if_included" in self:
            start = lines[0].rindex("effect")
            lines.insert(
                0, " " * start + " if included ".center(len(lines[0]) - start, "-")
            )
        if self.columns.name:
            lines.insert(0, f"Effects on the {self.columns.name}")
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        return None if self.empty else self._written().to_html()


def report_of(parts: list[pd.DataFrame], positive_class: str | None) -> Report:
    """Stack summaries. Log odds of a class become odds ratios."""
    names = [name for name in NAMES if name in parts[0]]
    table = pd.concat([part.reindex(columns=names).astype(float) for part in parts])
    table = table.rename(columns=NAMES).rename_axis(columns=None)
    if positive_class is not None:
        effects = table.columns.drop("probability")
        table[effects] = np.exp(table[effects].clip(upper=700))
        table = table.rename(columns={"estimate": "odds_ratio"})
        table.columns.name = f"odds of {positive_class}"
    return Report(table)
