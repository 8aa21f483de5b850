"""A history that is sliced as arrays says what the counting rules' SQL says, on any day."""

import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import duckdb
import pytest

from faultcurve.models.forecasting.ledger import OutcomeCode
from faultcurve.pipeline.count import Rules
from faultcurve.pipeline.history import History
from faultcurve.pipeline.weeks import WEEK, midnight
from faultcurve.warehouse import rows

START = datetime(2020, 1, 1, tzinfo=UTC)
OUTCOMES = ["open", "fixed", "dismissed", "duplicate", "not_a_fault"]
TABLES = """
    CREATE TABLE candidates (
        n BIGINT, id VARCHAR, key VARCHAR, created_at TIMESTAMPTZ, resolved_at TIMESTAMPTZ,
        closed_at TIMESTAMPTZ, outcome VARCHAR, is_marked BOOLEAN, is_wish BOOLEAN,
        filtered_by VARCHAR, lacks_label BOOLEAN, is_severe BOOLEAN, label_severity VARCHAR,
        label_components VARCHAR[], lacks_resolution BOOLEAN, unknown_resolution VARCHAR,
        issue_type VARCHAR
    );
    CREATE TABLE past_outcomes (n BIGINT, outcome VARCHAR, since TIMESTAMPTZ, until TIMESTAMPTZ);
    CREATE TABLE named_versions (
        n BIGINT, version VARCHAR, natural_order INTEGER, known_from TIMESTAMPTZ
    );
    CREATE TABLE version_names (
        version VARCHAR, natural_order INTEGER, released_at TIMESTAMPTZ, planned_at TIMESTAMPTZ,
        known_from TIMESTAMPTZ, is_release BOOLEAN, is_final BOOLEAN, opens_window BOOLEAN,
        package VARCHAR, line BIGINT[], name VARCHAR
    )
"""
# The order of versions and the rule for backports, worked out another way.
VERSIONS = """
    SELECT
        version,
        released_at,
        row_number() OVER (ORDER BY released_at NULLS LAST, natural_order) AS position,
        is_release,
        coalesce(
            released_at IS NOT NULL AND is_release AND NOT was_newest
                AND line < max(line) FILTER (is_final) OVER by_date,
            false
        ) AS is_backport,
        CASE WHEN released_at IS NULL THEN planned_at END AS planned_at
    FROM (
        SELECT
            version,
            natural_order,
            min(released_at) FILTER (released_at < $moment) AS released_at,
            min(planned_at) AS planned_at,
            bool_or(is_release) AS is_release,
            bool_or(is_final) AS is_final,
            bool_or(opens_window AND released_at < $moment) IS TRUE AS was_newest,
            min(package) AS package,
            arg_min(line, released_at) AS line
        FROM version_names
        WHERE known_from < $moment OR NOT isfinite($moment)
        GROUP BY version, natural_order
    )
    WINDOW by_date AS (PARTITION BY package ORDER BY released_at NULLS LAST)
    ORDER BY position
""".replace("$moment", "coalesce($moment::TIMESTAMPTZ, 'infinity')")


def random_rules(chance, split):
    """Half of the times are midnights, so that many fall on an origin or on one another."""

    def moment(after=START):
        return after + timedelta(hours=12 * chance.randrange(40))

    def often(share):
        return chance.random() < share

    connection = duckdb.connect(config={"threads": 1})
    connection.execute(TABLES)
    tables = {name: [] for name in ("candidates", "past_outcomes", "named_versions")}
    first_mark = moment()
    for n in range(80):
        created = moment()
        tables["candidates"].append(
            {"n": n, "id": str(n), "created_at": created, "closed_at": moment(created)}
            | {"outcome": chance.choice(OUTCOMES), "is_wish": often(0.2)}
            | {"is_marked": created >= first_mark and often(0.8), "lacks_label": often(0.1)}
            | {"filtered_by": "component" if often(0.1) else None}
        )
        since = moment(created - timedelta(days=2))
        for _ in range(chance.randrange(3)):
            past = {"n": n, "outcome": chance.choice(OUTCOMES), "since": since}
            tables["past_outcomes"].append(past | {"until": (since := moment(since))})
        tables["named_versions"] += (
            {"n": n, "version": f"v{k}", "natural_order": k, "known_from": moment(created)}
            for k in chance.choices(range(6), k=chance.randrange(3))
        )
    lines = [[chance.randrange(3)] if often(0.9) else None for _ in range(6)]
    tables["version_names"] = [
        {"version": f"v{n}", "natural_order": n, "line": lines[n]}
        | {"package": "tool" if often(0.2) else "", "planned_at": moment() if often(0.3) else None}
        | {"released_at": (at := moment() if often(0.8) else None), "is_final": often(0.8)}
        | {"known_from": moment() if often(0.9) else None, "is_release": often(0.8)}
        | {"opens_window": at is not None and often(0.7)}
        for n in [*range(6), *chance.sample(range(6), 2)]
    ]
    for name, made in tables.items():
        rows.insert(connection, name, made)
    outcomes = SimpleNamespace(
        all_count_if_unmarked=often(0.7),
        excluded_outcomes=chance.sample(OUTCOMES[2:], chance.randrange(4)),
        has_fix_times=True,
    )
    return Rules(connection, split, outcomes, ())


def by_sql(rules, origin, moment):
    start = midnight(origin)
    query = f"""
        SELECT q.* FROM ({rules.query(moment)}) q JOIN candidates USING (id)
        WHERE NOT lacks_label AND q.created_at < ?
    """
    reports = [
        (
            (issue["created_at"] - start).days,
            (issue["closed_at"] - start) // WEEK if issue["closed_at"] else 0,
            OutcomeCode["REJECTED" if issue["excluded_reason"] else name(issue["outcome"])],
            issue["version"] or "",
        )
        for issue in rows.select(rules.connection, query, [start])
        if issue["excluded_reason"] in (None, issue["outcome"])
    ]
    versions = [
        (
            v["version"],
            (v["released_at"] - start) / WEEK if v["released_at"] else float("inf"),
            v["is_release"],
            v["is_backport"],
        )
        for v in rows.select(
            rules.connection, rules.versions(moment).query() + " ORDER BY position"
        )
    ]
    return sorted(reports), versions


def name(outcome):
    return outcome.upper() if outcome in ("open", "fixed") else "DISMISSED"


def as_lists(ledger):
    versions = [(*ledger.names, "")[n] for n in ledger.version]
    return sorted(zip(ledger.day, ledger.closed, ledger.outcome, versions, strict=True)), [
        (name, at, name not in ledger.not_releases, name in ledger.backports)
        for name, at in zip(ledger.names, ledger.released, strict=True)
    ]


@pytest.mark.parametrize("split", ["affected", "window", "reported"])
@pytest.mark.parametrize("seed", range(3))
def test_a_slice_equals_the_query(split, seed):
    chance = random.Random(f"{split} {seed}")
    rules = random_rules(chance, split)
    days = [date(2020, 1, 1) + timedelta(days=n) for n in (0, *chance.sample(range(1, 30), 6), 90)]
    history = History(rules)
    for day in days:
        assert as_lists(history.on(day)) == by_sql(rules, day, midnight(day))
    assert as_lists(history.before(days[1], known_on=None)) == by_sql(rules, days[1], None)
    assert len(history.on(days[-1]).day) > 0


@pytest.mark.parametrize("seed", range(20))
def test_versions_are_ordered_and_backports_found_as_in_sql(seed):
    rules = random_rules(random.Random(seed), "affected")
    for moment in (None, *(START + timedelta(days=n) for n in range(0, 21, 4))):
        expected = rows.select(rules.connection, VERSIONS, {"moment": moment})
        assert rules.versions(moment).rows() == expected


@pytest.mark.parametrize("seed", range(3))
def test_reopening_and_fixing_again_change_the_inputs_of_later_days_alone(seed):
    rules = random_rules(random.Random(seed), "affected")
    days = [date(2020, 1, 1) + timedelta(days=n) for n in range(0, 130, 10)]

    def changed_by(statements):
        before = replace(rules).inputs(days)
        rules.connection.execute(statements)
        after = replace(rules).inputs(days)
        return [day for day in days if before[day] != after[day]]

    rules.connection.execute("DELETE FROM past_outcomes")
    reopened = changed_by("""
        INSERT INTO past_outcomes
        SELECT n, outcome, closed_at, '2020-03-05 00:00Z'
        FROM candidates WHERE outcome <> 'open';
        UPDATE candidates SET outcome = 'open'
    """)
    assert reopened == [day for day in days if day > date(2020, 3, 5)]
    fixed = changed_by("""
        INSERT INTO past_outcomes SELECT n, 'open', until, '2020-04-05 00:00Z' FROM past_outcomes;
        UPDATE candidates SET outcome = 'fixed', closed_at = '2020-04-05 00:00Z'
    """)
    assert fixed == [day for day in days if day > date(2020, 4, 5)]


@pytest.mark.parametrize("seed", range(3))
def test_a_day_whose_inputs_stay_has_the_same_ledger(seed):
    """Here an issue's history often goes on after its closing, and then overrules it."""
    rules = random_rules(random.Random(seed), "affected")
    days = [date(2020, 1, 1) + timedelta(days=n) for n in range(2, 60, 4)]
    ledgers = {}
    for outcome in [*OUTCOMES, None]:
        history = History(now := replace(rules))
        for day, inputs in now.inputs(days).items():
            ledger = as_lists(history.on(day))
            assert ledgers.setdefault((day, str(inputs)), ledger) == ledger
        rules.connection.execute("DELETE FROM past_outcomes WHERE outcome = ?", [outcome])
    assert len(days) < len(ledgers) < 6 * len(days)
