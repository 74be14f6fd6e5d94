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
#: The column that holds the estimate, on each scale.
POINTS = ("estimate", "odds_ratio", "rate_ratio", "hazard_ratio")


def _written(value: float, width: float) -> str:
    """Write three digits, or as many more as it takes to show an interval's width."""
    size = min(abs(value), 10 * width) if width > 0 else abs(value)
    if not 1e-3 <= abs(value) < 1e9:
        return f"{value + 0.0:.2g}"
    return f"{value:.{int(np.clip(2 - np.floor(np.log10(size)), 0, 12))}f}"


class Report(pd.DataFrame):
    """A DataFrame that prints every row and column, rounded."""

    @property
    def _constructor(self) -> type["Report"]:
        return Report

    def _rounded(self) -> pd.DataFrame:
        table = pd.DataFrame(self)
        ends = table.reindex(columns=["lower", "upper"])
        widths = (ends.upper - ends.lower).to_numpy()

        def write(column: pd.Series) -> pd.Series:
            if column.dtype.kind != "f":
                return column
            if column.name == "probability":
                text = [f"{value:.2f}" for value in column]
            else:
                text = list(map(_written, column, widths))
            missing = "not estimable" * (column.name in POINTS)
            return pd.Series(text, column.index).where(column.notna().array, missing)

        return table.apply(write)

    def __repr__(self) -> str:
        if self.empty:
            return "No variable was selected."
        short = {"if_included": "effect", "if_lower": "lower", "if_upper": "upper"}
        table = self._rounded().rename(columns=short).rename_axis(columns=None)
        lines = table.to_string().splitlines()
        if "if_included" in self:
            start = lines[0].rindex("effect")
            title = " if included ".center(len(lines[0]) - start, "-")
            lines.insert(0, " " * start + title)
        if self.columns.name:
            lines.insert(0, f"Effects on the {self.columns.name}")
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        return None if self.empty else self._rounded().to_html()


def report_of(parts: list[pd.DataFrame], scale: str | None) -> Report:
    """Stack summaries. Effects on the log of a `scale` (odds, say) become ratios."""
    names = [name for name in NAMES if name in parts[0]]
    parts = [part for part in parts if len(part)] or parts[:1]  # or pandas 2 warns
    table = pd.concat([part.reindex(columns=names).astype(float) for part in parts])
    table = table.rename(columns=NAMES).rename_axis(columns=None)
    if scale:
        effects = table.columns.drop("probability")
        table[effects] = np.exp(table[effects].clip(upper=700))
        table = table.rename(columns={"estimate": f"{scale.split()[0]}_ratio"})
        table.columns.name = scale
    return Report(table)
