"""The real projects that forecasts are trained and scored on, synced and counted."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from faultcurve.config import Project, load_settings
from faultcurve.connectors.files.release_dates import given_releases
from faultcurve.models.forecasting.training import TrainingData
from faultcurve.pipeline.count import Rules, count
from faultcurve.pipeline.forecast import latest_origin, ledger_at
from faultcurve.pipeline.job import Job, Request
from faultcurve.pipeline.sync import sync
from faultcurve.progress import SILENT
from faultcurve.warehouse.draft import open_draft

TRAINING = {
    "zookeeper": {"source": "jira/zookeeper.jsonl.gz"},
    "storm": {"source": "jira/storm.jsonl.gz"},
    "hadoop": {"source": "jira/hadoop.jsonl.gz"},
    "hdfs": {"source": "jira/hdfs.jsonl.gz"},
    "mapreduce": {"source": "jira/mapreduce.jsonl.gz"},
    "timob": {"source": "jira/timob.jsonl.gz", "include": "^Release "},
}
_ECLIPSE_DATES = {
    "3.4": date(2008, 6, 17),
    "3.5": date(2009, 6, 11),
    "3.6": date(2010, 6, 8),
    "3.7": date(2011, 6, 13),
}
NEVER_TRAINED_ON = {
    "eclipse-jdt": {"source": "bugzilla/eclipse-jdt.json.gz", "release_dates": _ECLIPSE_DATES},
    "eclipse-cdt": {"source": "bugzilla/eclipse-cdt.json.gz"},
    "jest": {"source": "github/jest-bugs.csv", "releases": "github/jest-tags.csv"},
    "neovim": {"source": "github/neovim.jsonl.gz"},
    "whatsapi": {"source": "github/whatsapi.jsonl.gz"},
}


@contextmanager
def counted(data: Path, name: str) -> Iterator[Job]:
    """The project in a scratch warehouse, ready for a backtest."""
    logging.getLogger("faultcurve").setLevel(logging.ERROR)
    project = Project(name=name, folder=data, **(TRAINING | NEVER_TRAINED_ON)[name])
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(Path(folder) / "faultcurve.toml")
        with open_draft(settings.warehouse) as draft:
            job = Job(draft.connection, settings, project, Request("backtest"), "", SILENT, map)
            job = replace(job, given_releases=given_releases(project))
            sync(job)
            count(job)
            yield job


def training_data_of(job: Job) -> TrainingData:
    """Also as it would be counted by minor release and by fix version."""
    origin = latest_origin(job)

    def ledger(**rules):
        project = job.project.model_copy(update=rules)
        return ledger_at(Rules.prepare(replace(job, project=project)), origin)

    variants = [ledger(group="minor"), ledger(split="fixed"), ledger(split="fixed", group="minor")]
    return TrainingData(ledger(), variants)
