"""The studies that need peers, R packages' data or an idle machine."""
