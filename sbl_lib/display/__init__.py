"""The book's figures, tables and prose. Only the chapters import this package."""
