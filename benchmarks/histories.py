"""The real projects that forecasts are trained and scored on, synced and counted."""

import logging
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from faultcurve.config import Project, load_settings
from faultcurve.connectors.files.release_dates import given_releases
from faultcurve.models.forecasting.training import TrainingData
from faultcurve.pipeline.count import Rules, count
from faultcurve.pipeline.counted import Counted
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job, Request
from faultcurve.pipeline.sync import sync
from faultcurve.progress import SILENT
from faultcurve.warehouse.draft import open_draft

# Projects of one family share people and habits, so none helps to train another's scores.
FAMILIES = {
    "Apache": ("zookeeper", "storm", "hadoop", "hdfs", "mapreduce"),
    "Appcelerator": ("timob", "alloy"),
    "jQuery": ("jquery", "jquery-ui"),
    "Xamarin": ("mono", "xamarin-studio", "xamarin-forms"),
    "XStream": ("xstream",),
    "Cyrus": ("cyrus-imap",),
    "Meta": ("jest", "react"),
    "Google": ("angular", "tensorflow"),
    "Neovim": ("neovim-forms",),
    "Next.js": ("nextjs",),
    "Swift": ("swift",),
    "Spring": ("spring-framework",),
    "Vue": ("vue",),
    "Microsoft": ("vscode-mssql",),
}
TRAINING = [name for family in FAMILIES.values() for name in family]
SIX = TRAINING[:6]
BY_WINDOW = TRAINING[14:]
NEVER_TRAINED_ON = ["eclipse-jdt", "eclipse-cdt", "thunderbird", "rust", "daffodil", "whatsapi"]

_ECLIPSE_DATES = {
    "3.4": date(2008, 6, 17),
    "3.5": date(2009, 6, 11),
    "3.6": date(2010, 6, 8),
    "3.7": date(2011, 6, 13),
}
_BESIDE_THE_CORPUS = {name: {"source": f"jira/{name}.jsonl.gz"} for name in SIX} | {
    "timob": {"source": "jira/timob.jsonl.gz", "include": "^Release "},
    "eclipse-jdt": {"source": "bugzilla/eclipse-jdt.json.gz", "release_dates": _ECLIPSE_DATES},
    "eclipse-cdt": {"source": "bugzilla/eclipse-cdt.json.gz"},
    "jest": {"source": "github/jest-bugs.csv", "releases": "github/jest-tags.csv"},
    "whatsapi": {"source": "github/whatsapi.jsonl.gz"},
}


@contextmanager
def counted(data: Path, name: str, **rules) -> Iterator[Job]:
    """The project in a scratch warehouse, ready for a backtest."""
    logging.getLogger("faultcurve").setLevel(logging.ERROR)
    given = _BESIDE_THE_CORPUS.get(name)
    if given is None:
        data /= "corpus"
        given = tomllib.loads((data / "projects.toml").read_text())["projects"][name]
    rules = ({"split": "window"} if name in BY_WINDOW else {}) | rules
    project = Project(name=name, folder=data, **given | rules)
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(Path(folder) / "faultcurve.toml")
        with open_draft(settings.warehouse) as draft:
            job = Job(draft.connection, settings, project, Request("backtest"), "", SILENT, map)
            job = replace(job, given_releases=given_releases(project))
            sync(job)
            count(job)
            yield job


def training_data_of(job: Job) -> TrainingData:
    """Its whole history. For the six, also as counted by minor release and by fix version."""
    variants = [{"group": "minor"}, {"split": "fixed"}, {"split": "fixed", "group": "minor"}]
    origin, ledgers = Counted.of(job).origin, []
    for rules in [{}, *(variants if job.project.name in SIX else [])]:
        recounted = replace(job, project=job.project.model_copy(update=rules))
        ledgers.append(History(Rules.prepare(recounted)).on(origin))
    return TrainingData(ledgers[0], ledgers[1:])
