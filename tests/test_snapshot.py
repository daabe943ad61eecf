"""A snapshot deletes what an earlier one wrote, and nothing else."""

import json

from ttcore._pipeline.snapshot import take_snapshot


def snapshot(results, experiments, is_full_run=False):
    names = ["REPORT.md", "comparison.csv", "noise_match.csv"]
    names += [f"{experiment}/summary.csv" for experiment in experiments]
    for name in names:
        (results / name).parent.mkdir(exist_ok=True)
        (results / name).write_text(name)
    take_snapshot([results / name for name in names], results, is_full_run=is_full_run)
    return sorted(str(path.parent.relative_to(results)) for path in results.glob("ref*/*/*"))


def test_the_users_files_stay(tmp_path):
    (tmp_path / "reference/notes").mkdir(parents=True)
    (tmp_path / "reference/notes/mine.txt").write_text("mine")
    snapshot(tmp_path, ["dropped", "edited", "kept"])
    (tmp_path / "reference/edited/summary.csv").write_text("with my comments")
    assert snapshot(tmp_path, ["kept"]) == [f"reference/{n}" for n in ("edited", "kept", "notes")]
    assert not (tmp_path / "reference/dropped").exists()


def test_a_users_file_in_the_way_is_renamed(tmp_path):
    (tmp_path / "reference").mkdir()
    for text in ("mine", "mine again"):
        (tmp_path / "reference/REPORT.md").write_text(text)
        snapshot(tmp_path, ["a"])
    snapshot(tmp_path, ["a"])
    texts = [path.read_text() for path in tmp_path.glob("reference/REPORT*")]
    assert sorted(texts) == ["REPORT.md", "mine", "mine again"]


def test_a_listing_reaches_nothing_outside_the_snapshot(tmp_path):
    snapshot(tmp_path, ["a"])
    listing = json.loads((tmp_path / "reference/snapshot.json").read_text())
    listing["files"]["../a/summary.csv"] = listing["files"]["a/summary.csv"]
    (tmp_path / "reference/snapshot.json").write_text(json.dumps(listing))
    assert snapshot(tmp_path, ["b"]) == ["reference/b"]
    assert (tmp_path / "a/summary.csv").exists()


def test_only_a_full_run_replaces_a_full_runs_snapshot(tmp_path):
    snapshot(tmp_path, ["a"], is_full_run=True)
    assert snapshot(tmp_path, ["b"]) == ["reference.sweep/b", "reference/a"]
    assert snapshot(tmp_path, ["c"], is_full_run=True) == ["reference.sweep/b", "reference/c"]
