"""Where a number came from, and whether it can be had again."""
