"""Against one real Prefect server, which `serve` starts and the last test stops."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, chdir
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from tests.flows.processes import (
    SECRET,
    deliver,
    environment,
    faultcurve,
    free_port,
    http,
    select,
    serving,
)
from tests.trackers import GitHub, Jira, Reply
from tests.trackers.inbox import SECRET_PATH, Inbox
from tests.warehouses import start_warehouse

TOKEN = "simulated-token-0123456789"
ONE_MODEL = '[fit]\nmodels = ["goel-okumoto"]\n'
COUNTS = "t,count\n1,9\n2,7\n3,5\n4,4\n5,3\n6,2\n7,1\n8,1\n"


@pytest.fixture(scope="module")
def github():
    with GitHub.simulated(12, token=TOKEN, private=True) as tracker:
        yield tracker


@pytest.fixture(scope="module")
def service(tmp_path_factory, github):
    folder, webhook_port = tmp_path_factory.mktemp("served"), free_port()
    (folder / "faultcurve.toml").write_text(f"""
        workers = 1
        {ONE_MODEL}
        [serve]
        cron = "* * * * *"
        timezone = "Europe/Berlin"
        name = "main"
        port = {free_port()}
        poll_seconds = 2
        webhook_port = {webhook_port}
        [projects.widget]
        source = "{github.address}"
    """)
    start_warehouse(folder / "faultcurve.duckdb")
    with serving(folder, GITHUB_TOKEN=TOKEN, FAULTCURVE_WEBHOOK_SECRET=SECRET) as service:
        service.webhook_port = webhook_port
        yield service


def flow_runs(service, deployment):
    return service.api("flow_runs/filter", deployments={"name": {"any_": [deployment]}})


def in_state(runs, name):
    return [run for run in runs if run["state_name"] == name]


def deployment(service, name):
    (found,) = service.api("deployments/filter", deployments={"name": {"any_": [name]}})
    return found


def ask_for_run(service, name, **body):
    return service.api(f"deployments/{deployment(service, name)['id']}/create_flow_run", **body)


@pytest.fixture(autouse=True)
def one_night_is_enough(service):
    """A run every minute would only slow the other tests down."""
    if in_state(flow_runs(service, "nightly-main"), "Completed"):
        service.api(f"deployments/{deployment(service, 'nightly-main')['id']}/pause_deployment")


def test_the_health_check(service):
    assert http.get(f"http://127.0.0.1:{service.webhook_port}/health").text == "ok"


def test_a_signed_tag_event_makes_one_snapshot_however_often_the_tag_has_failed(service):
    for attempt in range(3):
        ask_for_run(
            service,
            "release-main",
            parameters={"project": "widget", "tag": "v5.0"},
            idempotency_key=f"{deployment(service, 'release-main')['id']} widget@v5.0 {attempt}",
            state={"type": "FAILED"},
        )
    repository = {"repository": {"full_name": "Simulated/Widget"}}
    created = {"ref_type": "tag", "ref": "v5.0"} | repository
    published = {"action": "published", "release": {"tag_name": "v5.0"}} | repository
    assert deliver(service.webhook_port, "create", created | {"ref": "v6.0"}, "guess") == 401
    assert deliver(service.webhook_port, "create", created) == 202
    assert deliver(service.webhook_port, "release", published) == 202
    service.wait_for(lambda: in_state(flow_runs(service, "release-main"), "Completed"))
    assert deliver(service.webhook_port, "create", created) == 202

    runs = flow_runs(service, "release-main")
    assert sorted(run["state_name"] for run in runs) == ["Completed", *["Failed"] * 3]
    assert in_state(runs, "Completed")[0]["name"] == "widget v5.0"
    assert select(service.folder, "SELECT tag, version FROM release_snapshots") == [("v5.0",) * 2]


def test_polling_takes_up_a_new_release_and_no_old_one(service, github):
    service.wait_for(lambda: "watching for tags after the 4 so far" in service.log)
    github.add_release("v4.1")
    query = "SELECT tag, released_on FROM release_snapshots WHERE tag < 'v5'"
    found = service.wait_for(lambda: select(service.folder, query))
    assert found == [("v4.1", github.now.date())]


def test_a_served_deployment_runs_no_other_settings(service, tmp_path):
    with GitHub.simulated(4) as elsewhere:
        other = tmp_path / "faultcurve.toml"
        other.write_text(f'projects.p = {{ source = "{elsewhere.address}", tracker = "github" }}')
        ask_for_run(service, "nightly-main", parameters={"settings": str(other)})
        (run,) = service.wait_for(lambda: in_state(flow_runs(service, "nightly-main"), "Failed"))
    assert "runs only the settings file that it serves" in run["state"]["message"]
    assert (elsewhere.requests, list(tmp_path.iterdir())) == ([], [other])


def test_a_failed_project_stops_no_other_and_only_a_passing_fault_is_retried(service, tmp_path):
    with ExitStack() as stack:
        flaky, refusing = (stack.enter_context(Jira.simulated(8)) for _ in range(2))
        flaky.fail(Reply({}, 503), when=flaky.lists_issues)
        refusing.intercept = lambda request: Reply({"errorMessages": [f"Bad: {TOKEN}"]}, 401)
        (tmp_path / "faultcurve.toml").write_text(f"""
            serve.sync_retry_seconds = 0
            projects.refusing = {{ source = "{refusing.address}", token_env = "MY_TOKEN" }}
            projects.missing.source = "missing.csv"
            projects.flaky = {{ source = "{flaky.address}", retries = 0 }}
            workers = 1
            notify = "$ALERTS"
        """)
        inbox = stack.enter_context(Inbox())
        variables = {"PREFECT_API_URL": service.api_url, "MY_TOKEN": TOKEN, "ALERTS": inbox.address}
        finished = faultcurve(tmp_path, "run", **variables)

    assert inbox.titles() == ["refusing: its run failed", "missing: its run failed"]
    assert finished.returncode == 3
    assert finished.stderr.count("error: ") == 1
    assert "Traceback" not in finished.stderr
    assert select(tmp_path, "SELECT project, count(*) FROM issues GROUP BY ALL") == [("flaky", 8)]
    assert (tmp_path / "report.html").exists()

    failed = in_state(service.api("flow_runs/filter"), "Failed")
    (run,) = (run for run in failed if not run["deployment_id"])
    assert "refusing: " in run["state"]["message"]
    assert "missing: Cannot read missing.csv" in run["state"]["message"]
    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    (summary,) = service.api("artifacts/filter", **of_run)
    statuses = {row["project"]: row["status"] for row in json.loads(summary["data"])}
    assert statuses == {"refusing": "failed", "missing": "failed", "flaky": "ok"}

    def tasks():
        found = service.api("task_runs/filter", **of_run)
        return {task["name"]: (task["state_name"], task["run_count"]) for task in found}

    service.wait_for(lambda: tasks().get("report") == ("Completed", 1))
    expected = {
        "refusing": ("Failed", 1),
        "flaky": ("Completed", 2),
        "publish": ("Completed", 1),
    }
    assert expected.items() <= tasks().items()


def test_run_with_prefect_borrows_the_server_and_exits_as_a_direct_run_does(service, cli):
    (service.folder / "other.toml").write_text('projects.missing.source = "missing.csv"')
    arguments = ("run", "--settings", "other.toml")
    as_flow = faultcurve(service.folder, *arguments, "--prefect")
    with chdir(service.folder):
        direct = cli(*arguments)
    assert (direct.code, as_flow.returncode) == (2, 2)
    assert as_flow.stderr.splitlines()[-1] == direct.err.splitlines()[-1]
    assert "Starting" not in as_flow.stderr
    assert any(
        run["parameters"]["settings"] == "other.toml" for run in service.api("flow_runs/filter")
    )


def test_a_dask_cluster_gives_the_fits_of_a_direct_run(service, tmp_path, cli):
    cluster = """if True:
        import sys, distributed
        with distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
            dashboard_address=None,
        ) as cluster:
            print(cluster.scheduler_address, flush=True)
            sys.stdin.read()
            print(*cluster.scheduler.cumulative_worker_metrics, "prefect" in sys.modules)
    """
    rows = (f"{v},{t},{(40 + 7 * v) // (t + 2)}\n" for v in range(1, 8) for t in range(1, 11))
    (tmp_path / "p.csv").write_text("version,t,detected\n" + "".join(rows))
    settings = 'workers = 1\nprojects.p.source = "p.csv"\nfit.models = ["goel-okumoto", "weibull"]'
    queries = ["SELECT * EXCLUDE run_id FROM fits ORDER BY ALL", "FROM fit_parameters ORDER BY ALL"]

    (tmp_path / "faultcurve.toml").write_text(settings)
    assert cli("run").code == 0
    direct = [select(tmp_path, query) for query in queries]
    assert select(tmp_path, "SELECT count(DISTINCT version) FROM fits WHERE status = 'ok'") == [
        (7,)
    ]
    (tmp_path / "faultcurve.duckdb").unlink()

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", cluster], env=environment(tmp_path), **pipes
    ) as dask:
        address = dask.stdout.readline().strip()
        (tmp_path / "faultcurve.toml").write_text(f'dask_scheduler = "{address}"\n{settings}')
        finished = faultcurve(tmp_path, "run", PREFECT_API_URL=service.api_url)
        work_done, _ = dask.communicate()
    assert finished.returncode == 0, finished.stderr
    assert [select(tmp_path, query) for query in queries] == direct
    assert "fit_batch" in work_done
    assert work_done.split()[-1] == "False"


def test_a_dask_scheduler_that_is_down_is_one_message(service, tmp_path):
    (tmp_path / "p.csv").write_text(COUNTS)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        settings = f'dask_scheduler = "{address}"\nprojects.p.source = "p.csv"'
        (tmp_path / "faultcurve.toml").write_text(settings)
        finished = faultcurve(tmp_path, "run", PREFECT_API_URL=service.api_url)
    (message,) = finished.stderr.splitlines()
    assert (finished.returncode, f"Dask scheduler at {address}" in message) == (3, True)


def test_missed_nights_make_one_run_and_an_interrupted_tag_runs_beside_it(service, tmp_path):
    (tmp_path / "p.csv").write_text(COUNTS)
    (tmp_path / "faultcurve.toml").write_text(f"""
        workers = 1
        projects.p.source = "p.csv"
        serve = {{ name = "away", cron = "0 {(datetime.now(UTC).hour + 12) % 24} * * *" }}
        {ONE_MODEL}
    """)

    def nights(state):
        return in_state(flow_runs(service, "nightly-away"), state)

    with serving(tmp_path, PREFECT_API_URL=service.api_url) as away:
        away.wait_for(lambda: len(nights("Scheduled")) >= 3)
        away.process.send_signal(signal.SIGINT)
        assert away.process.wait() == 0

    # Three nights pass, and a tag's run is left as a power cut would leave it.
    for days, run in enumerate(nights("Scheduled")[:3], 1):
        details = {"scheduled_time": (datetime.now(UTC) - timedelta(days)).isoformat()}
        state = {"type": "SCHEDULED", "state_details": details}
        service.api(f"flow_runs/{run['id']}/set_state", state=state, force=True)
    cut_off = {"parameters": {"project": "p", "tag": "v1"}, "state": {"type": "RUNNING"}}
    ask_for_run(service, "release-away", **cut_off)

    with ExitStack() as stack:
        slow = stack.enter_context(Jira.simulated(4))
        with (tmp_path / "faultcurve.toml").open("a") as settings:
            settings.write(f'[projects.slow]\nsource = "{slow.address}"\ntimeout_seconds = 600')
        with slow.silent() as asked:
            away = stack.enter_context(serving(tmp_path, PREFECT_API_URL=service.api_url))
            away.wait_for(asked.is_set)
            away.wait_for(lambda: in_state(flow_runs(service, "release-away"), "Completed"))
        away.wait_for(lambda: nights("Completed"))
    assert (len(nights("Completed")), len(nights("Skipped"))) == (1, 2)
    runs = select(tmp_path, "SELECT project, command, status FROM runs ORDER BY ALL")
    assert runs == [("p", "release", "ok"), ("p", "run", "ok"), ("slow", "run", "ok")]


def test_a_scheduled_run_fires(service):
    runs = service.wait_for(lambda: in_state(flow_runs(service, "nightly-main"), "Completed"))
    assert runs[0]["auto_scheduled"]
    assert select(service.folder, "FROM runs WHERE command = 'run' AND status = 'ok'")
    nightly = deployment(service, "nightly-main")
    assert nightly["schedules"][0]["schedule"]["timezone"] == "Europe/Berlin"
    assert "widget: 12 issues" in service.log


def test_a_second_serve_is_refused(service, cli):
    finished = cli("serve", "--settings", service.folder / "faultcurve.toml")
    assert (finished.code, "Another `faultcurve serve`" in finished.err) == (2, True)


def test_stopping_leaves_no_process_and_no_token(service):
    children = psutil.Process(service.process.pid).children(recursive=True)
    for child in psutil.Process(service.process.pid).children():
        assert child.environ()["DO_NOT_TRACK"] == "1"
        assert child.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    service.process.terminate()
    assert service.process.wait() == 0
    assert len(children) >= 2
    _, left = psutil.wait_procs(children, timeout=5)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
    assert "Traceback" not in service.log

    assert not (service.folder / ".prefect").exists()
    database = (service.folder / "faultcurve.duckdb.work/prefect").glob("prefect.db*")
    assert b"faultcurve-release" in b"".join(file.read_bytes() for file in database)
    for file in filter(lambda path: path.is_file(), service.folder.rglob("*")):
        content = file.read_bytes()
        assert not any(secret.encode() in content for secret in (TOKEN, SECRET, SECRET_PATH)), file
