"""The programs that make data/results. The book only reads what they store."""
