"""From the user's tables and options to checked arrays, or to a clear error."""
