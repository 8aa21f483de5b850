"""Made-up reports, in the shapes that public projects' templates give them."""

import json

import pytest

from faultcurve.connectors.github import TRACKER as GITHUB
from faultcurve.connectors.reported_version import reported_version
from faultcurve.connectors.tracker import VersionHints
from tests.connectors.files.reading import read, save
from tests.trackers import GitHub, read_payloads
from tests.trackers.mirror import Mirror

NEXT_INFO = """### Provide environment information

```bash
Operating System:
  Platform: darwin
  Arch: arm64
  Version: Darwin Kernel Version 23.6.0: Mon Jul 29 21:13:04 PDT 2024
Binaries:
  Node: 20.11.0
  npm: 10.2.4
Relevant Packages:
  eslint-config-next: 14.1.0
  next: 15.0.0-canary.12 // Latest available version is detected (15.0.0-canary.14).
  react: 19.0.0
```"""
ENVINFO = """### System Info
```
  System:
    OS: macOS 14.2.1
    Shell: 5.9 - /bin/zsh
  Browsers:
    Chrome: 120.0.6099.129
  npmPackages:
    @vitejs/plugin-vue: ^4.5.2 => 4.5.2
    vite: ^5.0.8 => 5.0.10
```"""
STOCK = "**Desktop (please complete the following information):**\r\n - OS: {}\r\n - Browser {}\r\n"


def form(**fields):
    return "\n\n".join(f"### {k.replace('_', ' ')}\n\n{v}" for k, v in fields.items())


@pytest.mark.parametrize(
    ("typed", "version"),
    [
        ("v1.2.3", "1.2.3"),
        ("`1.2`", "1.2"),
        ("17", "17"),
        ("1.1.1w", "1.1.1w"),
        ("2.10.x", "2.10"),
        ("2024.1.0b3", "2024.1.0b3"),
        ("KITE v0.10.0-dev-1234+gabc1234\nBuild type: Release\nLuaJIT 2.1.17", "0.10.0-dev"),
        (
            "```console\n$ kt --version\nkt 1.4.0-nightly (8f3a1c2d9 2015-08-01)\n```",
            "1.4.0-nightly",
        ),
        ("2.1.0.dev0+1043.g1a2b3c4", "2.1.0-dev"),
        ("3.0.0-SNAPSHOT", "3.0.0-snapshot"),
        ("1.0.0-beta.2", "1.0.0-beta.2"),
        ("1.0.0-rc-06d0b89e-20240801", "1.0.0-rc"),
        ("nightly 0.11", "0.11-nightly"),
        ("1.2.3 (Default)", "1.2.3"),
        ("1.2.3-1ubuntu2", "1.2.3"),
        ("1.2.3 on Ubuntu 22.04", "1.2.3"),
        ("Python 3.11.2, kite 1.2.3", "1.2.3"),
        ("1.2.3 (1.2.2 works)", "1.2.3"),
        ("1.2.2 works, 1.2.3 does not", "1.2.3"),
        ("upgraded from 1.2.2 to 1.2.3", "1.2.3"),
        ("1.2.2 -> 1.2.3", "1.2.3"),
        ("<!-- e.g. 9.9.9\n-->\n1.2.3", "1.2.3"),
        ("Please give the version [e.g. 3.3.1, 3.4.3]\n\n1.2.3", "1.2.3"),
        ("- [ ] 1.1\n- [x] 1.2", "1.2"),
        ("_No response_", None),
        ("1.2.3 main is affected too", "1.2.3"),
        ("3.7.x-dev.201xxxxx", None),
        ("8f3a1c2, 2023-12-13T09:49:37.021Z", None),
        ("latest", None),
        ("master\nLuaJIT 2.1.17", None),
        ("0.0.0", None),
        ("8f3a1c2", None),
        ("https://example.test/kite/1.2/", None),
    ],
)
@pytest.mark.parametrize("product", ["acme/kite", "p"])
def test_the_answer_to_a_form_s_field(typed, version, product):
    text = form(Python_version="3.12.1", Kite_version=typed, Operating_system="macOS 14.2")
    assert reported_version(text, product) == version


@pytest.mark.parametrize(
    ("product", "text", "version"),
    [
        ("vercel/next.js", NEXT_INFO, "15.0.0-canary.12"),
        ("acme/kite", NEXT_INFO, None),
        ("vitejs/vite", ENVINFO, "5.0.10"),
        ("acme/kite", ENVINFO, None),
        ("p", "### Meta\n```\nrustc 1.70.0 (90c541806 2023-05-31)\n```", None),
        (
            "rust-lang/rust",
            "`rustc -vV`:\n```\nrustc 1.7.0-beta.2\nLLVM version: 16.0",
            "1.7.0-beta.2",
        ),
        ("golang/go", "### Go version\n\ngo version go1.22rc1 linux/amd64", "1.22rc1"),
        ("neovim/neovim", "### Vim version\n9.0\n### Nvim version (nvim -v)\nv0.9.1", "0.9.1"),
        ("p", "### Nvim version (nvim -v)\nv0.9.1\n### Vim version\n9.0", "0.9.1"),
        ("acme/kite.nvim", form(Neovim_version="0.9.1"), None),
        ("microsoft/terminal", form(Windows_Terminal_version="1.18.3181.0"), "1.18.3181.0"),
        ("mui/material-ui", "@emotion/react: 11.1.1\n@mui/material: 5.15.2", "5.15.2"),
        ("vuejs/core", form(Vue_version="3.4.1"), "3.4.1"),
        ("nodejs/undici", form(Nodejs_version="20.1.0"), None),
        ("nodejs/node", form(Version="v20.1.0", Platform="Linux 6.1.0"), "20.1.0"),
        ("microsoft/vscode", "- VS Code Version: 1.85.0-insider\n- OS Version: 10.0", "1.85.0-dev"),
        ("microsoft/vscode-mssql", "- VSCode Version: 1.85\n- MSSQL Extension Version: 1.2", "1.2"),
        ("stripe/stripe-python", form(Python_version="3.9", Library_version="7.1.0"), "7.1.0"),
        ("angular/angular", "Angular CLI: 17.0.1\nNode: 18.1.0\n\nAngular: 17.0.4", "17.0.4"),
        ("facebook/react", "react-dom: 18.1.0\nReact version: 18.2.0", "18.2.0"),
        ("pandas-dev/pandas", "### Installed Versions\npython : 3.9.1\npandas : 2.1.4", "2.1.4"),
        ("apache/airflow", form(Apache_Airflow_version="2.8.0"), "2.8.0"),
        (
            "home-assistant/core",
            "### What was the last working version of Home Assistant Core?\ncore-2023.12.1\n"
            "### What version of Home Assistant Core has the issue?\ncore-2024.1.2",
            "2024.1.2",
        ),
        (
            "tensorflow/tensorflow",
            "- OS Platform and Distribution (e.g., Linux Ubuntu 16.04): Ubuntu 20.04\n"
            "- TensorFlow version (use command below): 2.4.1\n- CUDA/cuDNN version: 11.0",
            "2.4.1",
        ),
    ],
)
def test_the_product_among_others(product, text, version):
    assert reported_version(text, product) == version


@pytest.mark.parametrize(
    ("text", "version"),
    [
        ("**Version:** 1.2.3", "1.2.3"),
        ("**Version**\n1.2.3", "1.2.3"),
        ("### Version (the latest is 2.0)\n1.2.3", "1.2.3"),
        ("## Version: 1.2.3", "1.2.3"),
        ("Version\n-------\n1.2.3", "1.2.3"),
        ("<details><summary>Version</summary>\n\n1.2.3\n</details>", "1.2.3"),
        ("### What version of our software are you running?\n\n1.2.3", "1.2.3"),
        ("### Affected version(s)\n\n1.2.3, 1.2.4", "1.2.3"),
        ("版本：1.2.3", "1.2.3"),
        ("| Q | A |\n|---|---|\n| PHP version | 8.1 |\n| Kite version | 1.2.3 |", "1.2.3"),
        ("| Software | Version |\n|---|---|\n| Node | 18.1 |\n| kite | 1.2.3 |", "1.2.3"),
        ("| OS | Version | Browser |\n|---|---|---|\n| macOS 14.1 | 1.2.3 | Safari |", "1.2.3"),
        ("$ node --version\nv18.1.0\n$ kite --version\n1.2.3", "1.2.3"),
        ("Name: numpy\nVersion: 1.26.0\n---\nName: kite\nVersion: 1.2.3", "1.2.3"),
        ("I am using Kite 1.2.3 with Python 3.9.", "1.2.3"),
        ("It worked in kite 1.2.2.\n\nVersion: 1.2.3", "1.2.3"),
        ("Kite 1.1 added strings.\n### Version\n1.2.3", "1.2.3"),
        ("- Last known working Kite version: 1.2.2\n- Kite version (e.g. 1.0): 1.2.3", "1.2.3"),
        (STOCK.format("Windows", "Firefox") + " - Version 1.2.3", "1.2.3"),
        (STOCK.format("Windows", "Firefox") + " - Version 121.0", None),
        (STOCK.format("[e.g. iOS]", "[e.g. chrome, safari]") + " - Version [e.g. 22]", None),
        ("* **Which version are you working with?** 1.2.3", "1.2.3"),
        ("### Version with regression\nIt changed between 1.2.2 and 1.2.3", "1.2.3"),
        (form(Version="Falcon v1.2.3", Logs="Reading kite version 0.3 files"), "1.2.3"),
        ("Leftpad version 4.5.6 does it otherwise", None),
        ("OS: Ubuntu\nVersion: 22.04", None),
        ("OS: Ubuntu 22.04\nVersion: 12.1.0", "12.1.0"),
        (form(Browser="Chrome", Browser_version="120.0"), None),
        (form(Last_working_version="kite 1.2.2"), None),
        (form(Version="latest", Leftpad_version="4.5.6"), None),
        ("Kite version: main\nLeftpad version: 4.5.6", None),
        ("Leftpad version: 4.5.6\nRightpad version: 7.8.9", None),
        ("Kite version:\nPython version: 3.9", None),
        ("<!-- Version: 1.0.0 -->", None),
        ("It takes 1.5 seconds to reach 10.0.0.1.\n\n1. Run it\n2. Wait", None),
        ('File "/opt/kite/1.2.3/lib/leftpad-4.5.6/a.py", line 3', None),
        ('<?xml version="1.0"?>', None),
        ("### Steps\n```yaml\nversion: '3.8'\nservices:\n```", None),
        ('### Steps\n```json\n{\n  "name": "demo",\n  "version": "1.0.0",\n}\n```', None),
        ("### Logs\nWARNING: Leftpad requires kite>=1.0", None),
        ("", None),
    ],
)
def test_templates_and_prose(text, version):
    assert reported_version(text, "acme/kite") == version


def test_a_named_heading_is_all_that_is_read():
    text = form(Version="22.04", Firmware_build="Kestrel 4.5.6", Kite_version="1.0")
    assert reported_version(text, "acme/kite", ["### Firmware build"]) == "4.5.6"
    assert reported_version("Version: 1.0\n- **Build:** 4.5", "acme/kite", ["x", "build"]) == "4.5"
    assert reported_version("Version: 1.0", "acme/kite", ["Build"]) is None


@pytest.mark.parametrize(
    "piece", ["<!--", "1.", "1.1 ", "(", "<a", "| \n", " ", "e.g.", "#\n", "k "]
)
def test_a_huge_text_is_read_at_both_ends(piece):
    assert reported_version(f"Version: 1.2\n{piece * 100_000}", "acme/kite") == "1.2"
    assert reported_version(f"{piece * 100_000}-->\nVersion: 1.2", "acme/kite") == "1.2"


@pytest.mark.parametrize("name", ["neovim-forms", "rust"])
def test_real_reports(shared_data, name):
    """Their bodies were cut down to a title and the version, which is the last word."""
    issues = read_payloads(shared_data / "corpus" / "github" / f"{name}.jsonl.gz")
    stated = [issue for issue in issues if issue.get("body")]
    found = [GITHUB.read(issue, VersionHints()).reported_version for issue in stated]
    assert len(stated) > 1000
    assert found == [issue["body"].split()[-1].removeprefix("v") for issue in stated]


def test_files_with_a_body(tmp_path):
    issue = {"number": 1, "state": "OPEN", "createdAt": "2024-01-02T00:00:00Z"}
    issue |= {"url": "https://example.test/o/kite/issues/1", "body": "leftpad 4.5, kite 1.2"}
    table = 'id,created,Description\n1,2024-01-02,"OS: Linux 6.1\nVersion: 1.2"\n'
    for content in (json.dumps([issue]), table):
        assert [i.reported_version for i in read(save(tmp_path, content)).issues] == ["1.2"]


def test_stored_issues_are_read_again_once_for_what_they_lack():
    with GitHub.simulated(8) as tracker:
        tracker.edit(1, body=form(Widget_version="1.0", Build="2.5"))
        tracker.advance(days=1)
        mirror = Mirror(tracker).sync().as_format_1()
        for settings, before, after in [
            ({}, None, "1.0"),
            ({"version_heading": "Build"}, "1.0", "2.5"),
        ]:
            mirror.settings |= settings
            assert mirror.sync(offline=True).issues()[1]["reported_version"] == before
            assert mirror.sync().issues()[1]["reported_version"] == after
            mirror.sync()
            assert tracker.served == []


@pytest.mark.parametrize(
    ("product", "text"),
    [
        ("acme/kite", form(Kite_version_or_git_rev="3.6.4")),
        ("acme/android", form(Android_version="13", Acme_Android_app_version="3.6.4")),
        ("acme/desktop", form(Acme_Server_version="27.1", Acme_Desktop_Client_version="3.6.4")),
    ],
)
def test_a_field_that_also_names_a_platform_or_a_part(product, text):
    assert reported_version(text, product) == "3.6.4"
