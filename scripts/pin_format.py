"""Pin the newest warehouse format, while it is unreleased: `python -m scripts.pin_format`.

The simulated project of format 1 is run at two past dates, tagged, and run again.
"""

import gzip
import json
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import faultcurve
from faultcurve.warehouse import schema

RELEASED = Path(__file__).resolve().parents[1] / "tests" / "warehouse" / "released"


def main() -> None:
    target = RELEASED / str(max(schema.migrations()))
    target.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        for name in ("faultcurve.toml", "simulated.jsonl.gz"):
            if not (target / name).exists():
                shutil.copy(RELEASED / "1" / name, target)
            shutil.copy(target / name, name)
        for day in ("2024-11-04", "2025-03-03"):
            faultcurve.run(as_of=day)
        faultcurve.release("simulated", "v3.0", released_on="2025-05-07")
        faultcurve.run()
        lines = []
        for view in schema.views():
            found = {"columns": [*view.columns], "rows": len(faultcurve.query(f"FROM {view.name}"))}
            lines.append(f' "{view.name}": {json.dumps(found)}')
        (target / "views.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        packed = gzip.compress(Path("faultcurve.duckdb").read_bytes(), mtime=0)
        (target / "faultcurve.duckdb.gz").write_bytes(packed)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
