"""The demo's projects: counts printed in the papers, and a simulated tracker export."""

import json
import shutil
from pathlib import Path

from faultcurve.config import load_settings
from faultcurve.config.file import save_text
from faultcurve.demo.simulation import simulated_issues
from faultcurve.errors import cannot_write

_BUNDLED = Path(__file__).parent
_OWN_FOLDER = "faultcurve-demo"


def lay_out_demo(file: Path) -> Path:
    """Write the demo's settings and data, and return the settings file.

    If the folder already holds someone's work, the demo moves into a folder of its own.
    """
    text = (_BUNDLED / "settings.toml").read_text(encoding="utf-8")
    while _is_in_use(file, text):
        file = file.parent / _OWN_FOLDER / file.name
    save_text(file, text)
    data = file.parent / "demo-data"
    try:
        data.mkdir(exist_ok=True)
        for counts in (_BUNDLED / "data").glob("*.csv"):
            shutil.copyfile(counts, data / counts.name)
        lines = (json.dumps(issue) + "\n" for issue in simulated_issues())
        (data / "simulated-jira.jsonl").write_text("".join(lines), encoding="utf-8")
    except OSError as error:
        raise cannot_write(data, error) from None
    return file


def _is_in_use(file: Path, demo_text: str) -> bool:
    if file.exists():
        return file.read_bytes().splitlines() != demo_text.encode().splitlines()
    defaults = load_settings(file)
    return defaults.warehouse.exists() or defaults.report.exists()
