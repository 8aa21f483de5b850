"""Seeded sequences of changes and commands on a simulated project, checked against fresh runs.

Each change may follow other commands, and is followed by a run, whose views and report must equal
those of one run from nothing. `python -m benchmarks cache_keys` shows that this notices any input
left out of any key.
"""

import json
import random
import re
import shutil
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from unittest.mock import patch

import tomlkit

import faultcurve
from faultcurve.config import load_settings
from faultcurve.pipeline import backtest, cache, render
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.plan import rows as plan_rows
from faultcurve.pipeline.runner import run_projects
from faultcurve.report import read_report
from faultcurve.warehouse import rows, schema
from faultcurve.warehouse.draft import open_draft
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import github, jira
from tests.trackers import Bugzilla
from tests.warehouses import start_warehouse

# What is history by design, and so differs after more runs.
HISTORY_VIEWS = re.compile("runs|forecast_history|vanished_issues|.*snapshot.*")
HISTORY_COLUMNS = re.compile("run_id|synced_at|judged_at|previous_.*")
WRITTEN = re.compile(r"\d\d:\d\d UTC")
_COUNTS = "t,count\n1,14\n2,9\n3,5\n4,3\n5,2\n"


class World:
    """A tracker with histories, which is read live or as a saved file, and a team's settings."""

    def __init__(self, folder, seed, stack):
        self.folder, self.chance, self.stack = folder, random.Random(seed), stack
        self.tracker = stack.enter_context(Bugzilla.simulated(0, seed))
        # The draws are seeded, so a few tell a stale plan from a fresh one as well as many do.
        stack.enter_context(patch.object(plan_rows, "_DRAWS", 3))
        self.start = self.tracker.now.date()
        self.name = "p"
        self.top = {"workers": 1}
        self.project = {
            "releases": str(folder / "releases.csv"),
            "fit": {"models": ["goel-okumoto"], "methods": ["mle"]},
            "costs": {"test_cost": 1, "field_fault_cost": 20},
        }
        self.dates, self.tags, self.as_of = {}, {}, None
        self.export = None  # a file's text, which is read in place of the tracker's issues
        (folder / "export").mkdir()
        self.source = folder / "latest"
        self.source.symlink_to(folder / "export")
        self.is_live = False
        for name in ("1.0", "1.1"):
            version = self.tracker.add_version(name)
            self.dates[name] = self.tracker.now.date() + timedelta(days=9)
            self.report(45, version, slowing=True)

    def report(self, count, version, slowing=False):
        for n in range(count):
            self.tracker.advance(
                hours=self.chance.randrange(1, 4 + (n * n // 7 if slowing else 40))
            )
            number = self.tracker.report(version)
            if self.chance.random() < 0.6:
                how = self.chance.choice(["fixed"] * 5 + ["duplicate", "wontfix"])
                self.tracker.resolve(max(1, number - self.chance.randrange(5)), how)

    def old_bug(self, resolution):
        """One from the first weeks, so that every later backtest origin has seen it."""
        early = (self.tracker.issues[number] for number in range(1, 30))
        return self.chance.choice([bug["id"] for bug in early if bug["resolution"] == resolution])

    def day(self, weeks):
        return self.start + timedelta(weeks=weeks, days=self.chance.randrange(7))

    def run(self, folder, request):
        saved = self.export or json.dumps({"bugs": self.tracker.visible()})
        (self.source / "issues.txt").write_text(saved)
        dates = (f"{name},{day}\n" for name, day in self.dates.items())
        (self.folder / "releases.csv").write_text("tag,date\n" + "".join(dates))
        is_live = self.is_live and not self.export
        project = {"source": self.tracker.address if is_live else str(self.source)} | self.project
        (file := folder / "faultcurve.toml").write_text(
            tomlkit.dumps(self.top | {"projects": {self.name: project}})
        )
        settings = load_settings(file)
        start_warehouse(settings.warehouse)
        run_projects(settings, request).raise_for_failures()
        return settings

    def command(self, request):
        """Its report is not put together, as the next run would only overwrite it."""
        with patch.object(render, "renew_report", lambda settings: None):
            self.run(self.folder, request)

    def differences(self):
        """The views in which a run differs from a fresh one, and the report if it is stale."""
        request = Request("run", as_of=self.as_of)
        ours = self.run(self.folder, request)
        shutil.rmtree(fresh := self.folder / "fresh", ignore_errors=True)
        fresh.mkdir()
        start_warehouse(fresh / "faultcurve.duckdb")
        if self.tags:
            with open_draft(fresh / "faultcurve.duckdb") as draft:
                tags = ({"tag": t, "tagged_at": f"{day} 00:00Z"} for t, day in self.tags.items())
                rows.replace(draft.connection, "internal.tags", self.name, tags)
                draft.publish()
        with patch.multiple(render, render=lambda job: None, renew_report=lambda settings: None):
            expected = view_contents(self.run(fresh, request).warehouse, self.as_of)
        found = view_contents(ours.warehouse, self.as_of)
        with read_warehouse(ours.warehouse) as connection:
            expected["report"] = WRITTEN.sub("", read_report(connection, ours).whole())
        found["report"] = WRITTEN.sub("", ours.report.read_text())
        return [name for name in expected if found[name] != expected[name]]

    @contextmanager
    def other_settings(self, **values):
        before, self.project = self.project, self.project | values
        yield
        self.project = before


def view_contents(warehouse, as_of=None):
    found = {}
    with read_warehouse(warehouse) as connection:
        for view in schema.views():
            if not HISTORY_VIEWS.fullmatch(view.name):
                columns = [f'"{c}"' for c in view.columns if not HISTORY_COLUMNS.fullmatch(c)]
                if view.name == "backtest_scores":  # sums of floats, in any order
                    columns[5:] = (f"round({column}, 9)" for column in columns[5:])
                query = f"SELECT {', '.join(columns)} FROM {view.name}"
                is_weekly = "backtest" in view.name and "outlook" not in view.name
                if is_weekly:  # the command `backtest` adds these for good
                    query += " WHERE method NOT IN ('goel-okumoto', 'lowest-aic')"
                if is_weekly and as_of:  # a look back leaves later cases in place
                    if view.name == "backtest_scores":
                        continue
                    query += f" AND origin + 7 * horizon_weeks <= '{as_of}'"
                found[view.name] = connection.execute(f"{query} ORDER BY ALL").fetchall()
        query = "SELECT stale_after_days FROM internal.observations"
        found["is_stale, in days to come"] = connection.execute(query).fetchall()
    return found


def new_issues(world):
    world.report(12, max(world.tracker.versions))


def a_quiet_day_passes(world):
    world.tracker.advance(days=1)


def quiet_weeks_pass(world):
    world.tracker.advance(weeks=world.chance.randrange(1, 4))


def an_old_bug_is_reopened_and_fixed_again(world):
    world.tracker.reopen(number := world.old_bug("FIXED"))
    world.tracker.advance(hours=5)
    world.tracker.resolve(number)


def old_bugs_move_to_another_version(world):
    for _ in range(6):
        world.tracker.edit(world.old_bug("FIXED"), version=world.tracker.versions[2])


def old_bugs_turn_out_to_be_wishes(world):
    for _ in range(4):
        world.tracker.edit(world.old_bug(""), severity="enhancement")


def a_version_is_renamed(world):
    old = world.tracker.versions[1]
    world.tracker.rename_version(1, f"{old}.0")
    world.tracker.advance(days=1)


def a_version_is_added_without_issues(world):
    world.tracker.add_version(f"{len(world.tracker.versions)}.5")


def a_release_date_is_corrected(world):
    world.dates["1.0"] += timedelta(days=world.chance.choice([-9, 8]))


def a_release_date_moves_within_its_week(world):
    world.dates["1.0"] += timedelta(days=3 if world.dates["1.0"].weekday() < 3 else -3)


def a_planned_release_is_put_off(world):
    world.project["planned_dates"] = {"1.2": world.tracker.now.date() + timedelta(days=10)}
    world.command(Request("run"))
    world.project["planned_dates"] = {"1.2": world.tracker.now.date() + timedelta(days=60)}


def a_release_is_aliased(world):
    world.project["version_aliases"] = {"1.1": "1.0.1"}


def a_release_is_tagged(world):
    tag, day = f"v0.{len(world.tags) + 7}", world.day(0)
    world.command(Request("run"))
    world.command(Request.for_tag(world.name, tag, day))
    world.tags[tag] = day


def a_tag_is_undone(world):
    world.command(Request.for_tag(world.name, "v0.6", world.day(3)))
    world.command(Request.for_tag(world.name, "v0.6", undo=True))


def the_project_is_renamed(world):
    with patch.object(render, "renew_report", lambda settings: None):
        faultcurve.rename(world.name, "q", settings=world.folder / "faultcurve.toml")
    world.name = "q"


def an_outcome_is_mapped(world):
    world.project["outcomes"] = {"FIXED": world.chance.choice(["dismissed", "not_a_fault"])}


def an_outcome_of_the_past_is_mapped(world):
    for number in (world.old_bug("") for _ in range(5)):
        first = {"field_name": "resolution", "removed": "", "added": "LATER"}
        world.tracker.edit(number, keywords=["reopened"])
        world.tracker.issues[number]["history"] += [
            {"when": f"{world.day(4)}T00:00:00Z", "changes": [first]},
            {"when": f"{world.day(30)}T00:00:00Z", "changes": [first | {"added": ""}]},
        ]
    world.command(Request("run"))
    world.project["outcomes"] = world.project.get("outcomes", {}) | {"LATER": "duplicate"}


def a_label_is_required(world):
    for number in range(1, 40):
        world.tracker.edit(number, keywords=["field"])
    world.project |= {"labels": ["field"], "severe": ["field"]}


def the_split_changes(world):
    world.project["split"] = "window"
    world.command(Request("run"))
    world.project["include"] = r"^1\.1"


def another_curve_is_fitted(world):
    world.project["fit"] = world.project["fit"] | {"models": ["delayed-s", "goel-okumoto"]}


def costs_change(world):
    _is_read(world, _COUNTS)
    world.project["costs"] = {"test_cost": 3, "field_fault_cost": world.chance.randrange(30, 90)}


def a_plans_curve_changes(world):
    _is_read(world, _COUNTS)
    world.project["fit"] = world.project["fit"] | {"methods": ["lse"]}


def staleness_is_redefined(world):
    world.top["stale_after_days"] = world.chance.randrange(5, 50)


def a_look_back(world):
    world.as_of = world.day(24)
    world.command(Request("run", as_of=world.as_of + timedelta(weeks=6)))


def a_rule_is_tried_and_taken_back(world):
    with world.other_settings(exclude_outcomes=[], split="window"):
        world.command(Request("backtest"))


def a_rule_is_synced_and_taken_back(world):
    with world.other_settings(include="^9"):
        world.command(Request("sync"))


def the_code_changes(world):
    world.stack.enter_context(patch.object(cache, "code_digest", lambda: "another"))
    world.stack.enter_context(patch.object(backtest, "AGES", (2, 13)))


def the_folder_is_renamed(world):
    world.export = "t,count\n1,3\n"
    world.command(Request("run"))
    # The settings name a link, and so stay as they are.
    world.source.unlink()
    world.source.symlink_to(world.folder.joinpath("export").rename(world.folder / "renamed"))


def the_tracker_has_moved(world):
    bugs = (
        jira(
            n, f"2022-01-{n + 3:02}", versions=[("1.0", "2022-01-03")], priority={"name": "Blocker"}
        )
        | {"self": f"https://old.example.com/rest/api/2/issue/{n}"}
        for n in range(5)
    )
    world.export = json.dumps({"issues": list(bugs)})
    world.command(Request("run"))
    world.export = world.export.replace("//old.", "//new.")


def a_resting_version_stops_being_live(world):
    """Its counts stay as they are, but only a live version's corrections are fitted."""
    old = ("1.0", "2022-01-03")
    days = [f"2022-{n // 7 + 1:02}-{n % 7 + 10}" for n in range(21)]
    bugs = [jira(n, day, "Fixed", day, versions=[old]) for n, day in enumerate(days)]
    bugs.append(jira(98, "2022-12-20", versions=[("2.0", "2022-12-19")]))
    world.project["fit"] = {"models": ["diffusion-1"], "methods": ["mle"]}
    world.export = json.dumps({"issues": bugs})
    world.command(Request("run"))
    world.export = json.dumps({"issues": [*bugs, jira(99, "2023-04-03", type="Task")]})


def _five_releases(moved=(), version="1.3", resolution="Fixed", first_closed_as=None, **fields):
    """Enough of a past for the outlook to have cases. Three bugs can differ in one thing."""
    days = {f"1.{n}": date(2022, 1, 3) + timedelta(weeks=13 * n) for n in range(5)}
    dated = {name: str(day + timedelta(dict(moved).get(name, 0))) for name, day in days.items()}
    bugs = []
    for (name, released), n in product(days.items(), range(8)):
        day = str(released + timedelta(days=n))
        if name != "1.3" or not 2 <= n < 5:
            bugs.append(jira(len(bugs), day, "Fixed", day, versions=[(name, dated[name])]))
            continue
        closed, named = "2022-12-01" if first_closed_as else day, [(version, dated[version])]
        bugs.append(jira(len(bugs), day, resolution, closed, versions=named, **fields))
        if first_closed_as:
            steps = {day: first_closed_as, "2022-11-20": None, closed: resolution}
            edits = [
                {"created": f"{when}T12:00:00Z", "items": [{"field": "resolution", "toString": to}]}
                for when, to in steps.items()
            ]
            bugs[-1]["changelog"] = {"histories": edits}
    bugs.append(jira(98, "2023-02-01", versions=[("1.2.1", "2022-08-01")]))
    return json.dumps({"issues": bugs})


def _is_read(world, export):
    world.export = export
    world.command(Request("run"))


def fixed_bugs_turn_out_to_be_duplicates(world):
    _is_read(world, _five_releases())
    world.export = _five_releases(resolution="Duplicate")


def bugs_move_between_known_versions(world):
    _is_read(world, _five_releases())
    world.export = _five_releases(version="1.2")


def bugs_turn_out_to_be_tasks(world):
    _is_read(world, _five_releases())
    world.export = _five_releases(type="Task")


def duplicates_count(world):
    _is_read(world, _five_releases(resolution="Duplicate"))
    world.project["exclude_outcomes"] = ["not_a_fault", "dismissed"]


def a_past_resolution_is_corrected(world):
    _is_read(world, _five_releases(first_closed_as="Fixed"))
    world.export = _five_releases(first_closed_as="Duplicate")


def release_dates_move_within_their_weeks(world):
    _is_read(world, _five_releases())
    world.export = _five_releases(moved={"1.1": 3, "1.2": 3})


def a_release_after_all_its_reports_moves(world):
    _is_read(world, _five_releases(moved={"1.3": 9}))
    world.export = _five_releases(moved={"1.3": 11})


def a_release_is_named_earlier(world):
    def with_task(*fixed_in):
        task = jira(99, "2022-08-02", type="Task", fixed_in=fixed_in)
        return _five_releases() + "\n" + json.dumps({"issues": [task]})

    world.project["split"] = "window"
    _is_read(world, with_task())
    world.export = with_task(("1.2.1", "2022-08-01"))


def a_release_that_was_named_late_joins_its_line(world):
    _is_read(world, _five_releases())
    world.project["group"] = "minor"


def the_source_changes_and_comes_back(world):
    world.is_live = not world.is_live
    world.command(Request("sync"))
    world.is_live = not world.is_live


def _lines(numbers):
    body = "### Flavour\n\n1.1\n"
    return "".join(json.dumps(github(n, f"2022-01-{n:02}", body=body)) + "\n" for n in numbers)


def lines_come_and_go_after_a_spell_on_the_tracker(world):
    _is_read(world, _lines(range(3, 20)))
    was_live, world.is_live, world.export = world.is_live, True, None
    world.command(Request("sync"))
    world.is_live = was_live
    _is_read(world, _lines(range(4, 21)))
    world.export = _lines(range(6, 24))


def a_heading_gives_the_version(world):
    world.project["split"] = "reported"
    _is_read(world, _lines(range(3, 20)))
    world.project["version_heading"] = ["Flavour"]


def a_count_table_is_corrected(world):
    _is_read(world, _COUNTS)
    world.export += "6,1\n"


def a_count_table_is_regrouped(world):
    counts = {"1.0.0": (14, 9, 5), "1.0.1": (12, 6, 4), "1.1.0": (11, 8, 3)}
    lines = (f"{v},{t},{n}\n" for v in counts for t, n in enumerate(counts[v], 1))
    world.export = "version,t,detected\n" + "".join(lines)
    world.command(Request("run"))
    world.project |= {"group": "minor", "include": r"^1\.0"}


def _a_table_is_read(world):
    lines = (f"{n},2022-0{n % 3 + 1}-03 23:30,Parked\n" for n in range(1, 30))
    world.export = "id,created,status\n" + "".join(lines)
    world.command(Request("run"))


def a_time_zone_is_set(world):
    _a_table_is_read(world)
    world.project["time_zone"] = "America/Chicago"


def a_status_in_a_table_is_mapped(world):
    _a_table_is_read(world)
    world.project["outcomes"] = {"Parked": "dismissed"}


def an_unreadable_row_is_added(world):
    _a_table_is_read(world)
    world.export += "30,some day,Parked\n"


CHANGES = [
    new_issues,
    a_quiet_day_passes,
    quiet_weeks_pass,
    an_old_bug_is_reopened_and_fixed_again,
    old_bugs_move_to_another_version,
    old_bugs_turn_out_to_be_wishes,
    a_version_is_renamed,
    a_version_is_added_without_issues,
    a_release_date_is_corrected,
    a_release_date_moves_within_its_week,
    a_planned_release_is_put_off,
    a_release_is_aliased,
    a_release_is_tagged,
    a_tag_is_undone,
    the_project_is_renamed,
    an_outcome_is_mapped,
    an_outcome_of_the_past_is_mapped,
    a_label_is_required,
    the_split_changes,
    another_curve_is_fitted,
    costs_change,
    a_plans_curve_changes,
    staleness_is_redefined,
    a_look_back,
    a_rule_is_tried_and_taken_back,
    a_rule_is_synced_and_taken_back,
    the_code_changes,
    the_folder_is_renamed,
    the_tracker_has_moved,
    a_resting_version_stops_being_live,
    a_time_zone_is_set,
    a_status_in_a_table_is_mapped,
    the_source_changes_and_comes_back,
    lines_come_and_go_after_a_spell_on_the_tracker,
    a_heading_gives_the_version,
    a_count_table_is_corrected,
    a_count_table_is_regrouped,
    an_unreadable_row_is_added,
]
# Each alters just one input of both backtests, in a history of its own, at the end of a sequence.
LAST_CHANGES = (
    fixed_bugs_turn_out_to_be_duplicates,
    bugs_move_between_known_versions,
    bugs_turn_out_to_be_tasks,
    duplicates_count,
    a_past_resolution_is_corrected,
    release_dates_move_within_their_weeks,
    a_release_after_all_its_reports_moves,
    a_release_is_named_earlier,
    a_release_that_was_named_late_joins_its_line,
)
# A file shows nothing of these.
OF_TRACKERS = (
    a_quiet_day_passes,
    quiet_weeks_pass,
    a_version_is_added_without_issues,
    staleness_is_redefined,
)
# Left in place, these would leave the later changes little to change.
TAKEN_BACK = (an_outcome_is_mapped, a_label_is_required, the_split_changes)
COMMANDS = [*[None] * 9, Request("sync"), Request("sync", full=True), Request("run", force=True)]
SEQUENCES = 4  # among them they make each change once; higher seeds deal the changes afresh


def dealt(seed):
    """An even seed's project is read live."""
    deal, hand = divmod(seed, SEQUENCES)
    hands = [[] for _ in range(SEQUENCES)]
    for change in random.Random(deal).sample(CHANGES, len(CHANGES)):
        min(hands[::2] if change in OF_TRACKERS else hands, key=len).append(change)
    for change in LAST_CHANGES:
        min(hands, key=len).append(change)
    return hands[hand]


def first_difference(folder, seed, changes):
    """What was done, and the views that then differed from a fresh run's; None if none ever did."""
    with ExitStack() as stack:
        world = World(Path(folder), seed, stack)
        world.is_live = seed % 2 == 0
        done, needs_run = [], True
        for change in changes:
            if needs_run:
                world.command(Request("run"))
            if request := world.chance.choice(COMMANDS):
                world.command(request)
                done.append(request.command)
            before = world.is_live, world.as_of, world.project.copy()
            change(world)
            done.append(change.__name__)
            if views := world.differences():
                return done, views
            if needs_run := world.export or world.as_of or change in TAKEN_BACK:
                world.is_live, world.as_of, world.project = before
                world.export = None
    return None
