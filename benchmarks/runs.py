"""Whole runs on the corpus, by the first release and by this checkout, each installed afresh."""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean

import faultcurve
from benchmarks.data import shared_data
from faultcurve.records import moment

Run = tuple[Path, Path]  # the installed code, and the folder that it runs in

_CHECKOUT = Path(__file__).resolve().parents[1]
_RELEASE = "4c93fa3"
_IMPORTS = """if True:
    import faultcurve.cli.app, faultcurve.api, faultcurve.pipeline.task as task
    for stage in task.STAGES["run"]:
        __import__(f"faultcurve.pipeline.{stage}")
"""

_CLOSED = ("resolutiondate", "closed_at")
# By the field for its creation, the fields of each tracker's open issue.
_OPEN = {
    "created": {"status": {"name": "Open"}, "resolution": None, "resolutiondate": None},
    "creation_time": {"status": "NEW", "resolution": "", "is_open": True},
    "created_at": {"state": "open", "state_reason": None, "closed_at": None},
}


def main() -> None:
    if (data := shared_data()) is None:
        return
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        git = ["git", "-C", _CHECKOUT, "archive", "--format=zip", _RELEASE]
        subprocess.run([*git, "-o", scratch / "release.zip"], check=True)
        release, ours = install(scratch / "release.zip", scratch), install(_CHECKOUT, scratch)
        corpus = copy_corpus(data, scratch / "corpus")
        theirs, first = side_by_side((release, corpus), (ours, corpus))
        print(f"First run: {first:.1f} CPU s, {first / theirs:.2f} of {_RELEASE}'s {theirs:.1f}")

        weekly = copy_corpus(data, scratch / "weekly")
        cpu(ours, weekly, "-m", "faultcurve", "sync")
        take_back_a_week(weekly)
        cpu(ours, weekly)
        unchanged, start_up = cpu(ours, weekly), cpu(ours, weekly, "-c", _IMPORTS)
        print(f"Unchanged: {unchanged:.1f} CPU s. Importing every stage: {start_up:.1f}")
        shutil.copytree(data / "corpus", weekly, dirs_exist_ok=True, copy_function=shutil.copyfile)
        first, later = side_by_side((ours, corpus), (ours, weekly))
        share = (later - start_up) / (first - start_up)
        print(f"One more week: {later:.1f} CPU s, {share:.2f} of {first:.1f}, imports aside")


def side_by_side(long: Run, short: Run) -> tuple[float, float]:
    """The CPU of each. The short run is repeated throughout, as a machine's speed drifts."""
    with ThreadPoolExecutor(1) as other:
        once, repeated = other.submit(cpu_in_copy, *long), [cpu_in_copy(*short)]
        while not once.done():
            repeated.append(cpu_in_copy(*short))
    return once.result(), mean(repeated)


def cpu_in_copy(installed: Path, folder: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        return cpu(installed, shutil.copytree(folder, Path(scratch, folder.name)))


def install(source: Path, scratch: Path) -> Path:
    """Into a folder of its own. Both use this environment's libraries."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", folder, source], check=True)
    return folder


def copy_corpus(data: Path, folder: Path) -> Path:
    shutil.copytree(data / "corpus", folder, copy_function=shutil.copyfile)
    for each in (folder, *filter(Path.is_dir, folder.iterdir())):
        each.chmod(0o755)
    projects = (folder / "projects.toml").read_text()
    (folder / "faultcurve.toml").write_text(f"workers = 1\n{projects}")
    return folder


def cpu(installed: Path, folder: Path, *arguments: str) -> float:
    command = [sys.executable, *(arguments or ("-m", "faultcurve", "run"))]
    # Left to itself the release would also pay for idle BLAS threads, which would flatter us.
    environment = os.environ | {"PYTHONPATH": str(installed), "OPENBLAS_NUM_THREADS": "1"}
    quiet = subprocess.DEVNULL
    child = subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)
    _, status, used = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return used.ru_utime + used.ru_stime


def take_back_a_week(folder: Path) -> None:
    """Leave out the reports and closings of each synced project's last week, and its warehouse."""
    query = "SELECT project, observed_until FROM projects"
    ends = faultcurve.query(query, settings=folder / "faultcurve.toml")
    (folder / "faultcurve.duckdb").unlink()
    for project, end in ends.itertuples(index=False):
        (file,) = folder.glob(f"*/{project}.jsonl.gz")
        with gzip.open(file, "rt") as lines:
            kept = [issue for line in lines if (issue := a_week_before(json.loads(line), end))]
        with gzip.open(file, "wt") as lines:
            lines.writelines(json.dumps(issue) + "\n" for issue in kept)


def a_week_before(issue: dict, end: datetime) -> dict | None:
    def is_recent(time: str | None) -> bool:
        return bool(time) and end - timedelta(weeks=1) < moment(time) <= end

    fields = issue.get("fields", issue)
    created = next(filter(fields.__contains__, _OPEN), None)
    if created is None:  # a milestone or a release
        return issue
    if is_recent(fields[created]):
        return None
    edits = issue.get("history") or issue.get("changelog", {}).get("histories", [])
    recent = [edit for edit in edits if is_recent(_time_of(edit))]
    if any(is_recent(fields.get(key)) for key in _CLOSED) or any(map(_resolutions, recent)):
        fields.update(_OPEN[created])
        edits[:] = [edit for edit in edits if edit not in recent]
        *_, (time, word) = [
            (None, None),
            *((_time_of(e), w) for e in edits for w in _resolutions(e)),
        ]
        if word and created == "created":  # it was reopened, or resolved anew, in that week
            fields.update(status={"name": "Closed"}, resolution={"name": word}, resolutiondate=time)
        elif word:
            fields.update(status="RESOLVED", resolution=word, is_open=False)
    return issue


def _time_of(edit: dict) -> str:
    return edit.get("when") or edit["created"]


def _resolutions(edit: dict) -> list[str | None]:
    """Those that an edit in Bugzilla or Jira gave the issue."""
    return [
        change.get("added") or change.get("toString")
        for change in edit.get("changes") or edit.get("items", [])
        if "resolution" in (change.get("field_name"), change.get("field"))
    ]


if __name__ == "__main__":
    main()
