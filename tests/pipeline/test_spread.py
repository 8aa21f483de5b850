from pathlib import Path

from faultcurve.pipeline.parallel import local_spread


def test_reused_workers_follow_the_caller_into_another_folder(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        Path("file").write_text(name)
        assert list(local_spread(2)(Path.read_text, [Path("file")] * 2)) == [name, name]
