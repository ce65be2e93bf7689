"""Which event each report belongs to: by ID, else by time and place."""

from quakeledger.matching.matcher import Match, match_reports

__all__ = ["Match", "match_reports"]
