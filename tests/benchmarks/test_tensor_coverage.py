from importlib import import_module
from pathlib import Path


def test_intervals_hold_simulated_sources_in_wrong_models(field_data, tmp_path, monkeypatch):
    """A small part of the study, so its limits are wide: 68% of 12 is 8, give or take 2."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    study = import_module("tensor_coverage")
    solved = study.solve(field_data / "byron-2019", tmp_path, 12, 0, study.NETWORKS[:1], (4, 9, 16))
    scores = study.score(solved)
    held = [scores[name] for name in ("Mw", "isotropic share", "orientation")]
    assert len(solved) == 12 and min(held) > 0.4 and sum(held) / 3 < 0.95
    assert scores["graded good"] > 0
    assert scores["worst good solution, degrees"] <= study.GOOD_WITHIN_DEG
