"""The book's stored experiments. ``python -m sbl_lib.study`` runs them."""
