"""From a fitted posterior to tables, and to warnings about the fit."""
