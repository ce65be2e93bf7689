"""The run that stores a study's published tables under a label."""
