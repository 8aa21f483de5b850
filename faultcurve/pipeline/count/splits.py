"""Gives each issue a version: chooses the split, and fills the tables that its SQL reads."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

from faultcurve.config.settings import Split
from faultcurve.connectors.tracker import Conventions
from faultcurve.pipeline.count.known_versions import (
    KnownVersions,
    VersionNames,
    microseconds,
)
from faultcurve.pipeline.count.releases import (
    Catalogue,
    Version,
    is_included,
    named_on_issues,
    product_releases,
)
from faultcurve.pipeline.count.stated import WITNESSES, Statement, beliefs
from faultcurve.pipeline.job import Job
from faultcurve.plurals import counted, some
from faultcurve.records import Notice, VersionField
from faultcurve.versions import aliased, identity, natural_key, parts_of, series_of, version_number
from faultcurve.warehouse import rows
from faultcurve.warehouse.loading import PRESENT

# With fewer faults naming a version, a release's series is mostly missing, or mostly inferred.
# It lies between Mozilla's products (a fifth) and the Jira projects that were measured (over half).
_COMMON_SHARE = 1 / 3
_RECENT_FAULTS = 200  # a form that asks for the version may be new, so these are looked at too
_LEAST_FAULTS = 20  # fewer say little of a project's habits
_DOUBTED_SHARE = 0.1  # a few slips are usual: Neovim has about 3%

# For each field of versions, when each of its words was first used.
_Fields = Mapping[str, Mapping[str, datetime]]

# Of the versions that an issue names, the release that came first.
_BY_NAME = """
    SELECT n, arg_min(version, (NOT is_release, position)) AS version, 'stated' AS version_source
    FROM named_versions JOIN ({versions}) USING (version)
    WHERE known_from < {moment}
    GROUP BY n
"""
# The release that was newest at each report.
_BY_WINDOW = """
    SELECT n, version, 'inferred' AS version_source
    FROM known ASOF JOIN (
        SELECT released_at, arg_max(version, natural_order) AS version
        FROM version_names
        WHERE opens_window AND known_from < {moment}
        GROUP BY released_at
    ) ON created_at >= released_at
"""
_BY_STATEMENT = f"""
    SELECT
        n,
        coalesce(stated.version, inferred.version) AS version,
        coalesce(stated.version_source, inferred.version_source) AS version_source
    FROM ({_BY_NAME}) stated FULL JOIN ({_BY_WINDOW}) inferred USING (n)
"""
# The issues whose habits and statements are weighed, whatever their outcomes, which may change.
_FAULTS = """
    SELECT n, created_at, affected_versions, reported_version
    FROM (SELECT rowid AS n, * {present}) JOIN (
        SELECT n FROM candidates WHERE filtered_by IS NULL AND created_at < {moment}
        QUALIFY is_marked OR NOT bool_or(is_marked) OVER ()
    ) USING (n)
"""


def split_query(split: Split, known_before: datetime | None, versions: KnownVersions) -> str:
    """SQL for n, version and version_source of the issues in `known` that have a version."""
    query = {"window": _BY_WINDOW, "reported": _BY_STATEMENT}.get(split, _BY_NAME)
    return query.format(moment=moment_literal(known_before), versions=versions.query())


def moment_literal(moment: datetime | None) -> str:
    return f"TIMESTAMPTZ '{moment.isoformat() if moment else 'infinity'}'"


def translate_versions(job: Job, conventions: Conventions) -> tuple[Split, list[Notice]]:
    """Fill `version_names` and `named_versions` for the split that is set, or else the best one."""
    fields = {field: _first_mentions(job, field) for field in get_args(VersionField)}
    if split := job.project.split:
        return split, _fill(job, split, fields)
    by_fields: Split = (
        "affected"
        if fields["affected_versions"]
        else "fixed"
        if fields["fixed_versions"]
        else "window"
    )
    split = conventions.default_split or by_fields
    if split == "window" and _has_statements(job):
        notices = _fill(job, "reported", fields)
        if _stated_share(job) >= _COMMON_SHARE:
            return "reported", notices
    if split == "affected":
        return _affected_or_window(job, fields)
    return split, _fill(job, split, fields)


def _has_statements(job: Job) -> bool:
    query = f"SELECT count(reported_version) > 0 {PRESENT}"
    return bool(job.connection.execute(query, {"project": job.project.name}).fetchall()[0][0])


def _affected_or_window(job: Job, fields: _Fields) -> tuple[Split, list[Notice]]:
    """Where few faults name a version, their dates say more."""
    names = _names(job, fields["affected_versions"])
    faults, naming = job.connection.execute(
        f"""SELECT count(*), count(*) FILTER (
            len([word FOR word IN affected_versions IF list_contains($words::VARCHAR[], word)]) > 0
        ) FROM ({_faults(job)})""",
        {
            "project": job.project.name,
            "words": [word for word, name in names.items() if not parts_of(name).is_placeholder],
        },
    ).fetchall()[0]
    if faults < _LEAST_FAULTS or 2 * naming >= faults:
        return "affected", _fill(job, "affected", fields)
    finding = f"Only {naming:,} of {counted(faults, 'bug report')} name a version"
    advice = 'Set `split = "window"` to count each for the release that was newest at the time'
    if naming < _COMMON_SHARE * faults:
        notices = _fill(job, "window", fields)
        versions = VersionNames(job.connection).at(microseconds(job.request.known_before))
        if versions.is_dated.sum() > 1:
            chosen = (
                f"{finding}, so each counts for the release that was newest at the time. "
                'Set `split = "window"` to agree, or `split = "affected"` to go by names alone.'
            )
            return "window", [Notice("split_by_date", chosen), *notices]
        advice += ", with every release's date"
    few = [Notice("few_versions", f"{finding}. {advice}.")] if naming else []
    return "affected", few + _fill(job, "affected", fields)


def _stated_share(job: Job) -> float:
    """Of all faults or of the latest, whichever is greater."""
    (share,) = job.connection.execute(
        f"""
        SELECT greatest(avg(is_stated), avg(is_stated) FILTER (age <= {_RECENT_FAULTS})) FROM (
            SELECT (n IN (SELECT n FROM named_versions))::INTEGER AS is_stated,
                rank() OVER (ORDER BY created_at DESC) AS age
            FROM ({_faults(job)})
        )
        """,
        {"project": job.project.name},
    ).fetchall()[0]
    return float(share or 0)


def _fill(job: Job, split: Split, fields: _Fields) -> list[Notice]:
    job.connection.execute("""
        CREATE OR REPLACE TEMP TABLE version_names (
            name VARCHAR, version VARCHAR, natural_order INTEGER, released_at TIMESTAMPTZ,
            planned_at TIMESTAMPTZ, known_from TIMESTAMPTZ, is_release BOOLEAN, is_final BOOLEAN,
            opens_window BOOLEAN, package VARCHAR, line BIGINT[]
        );
        CREATE OR REPLACE TEMP TABLE version_words (
            word VARCHAR, name VARCHAR, made_from TIMESTAMPTZ, known_from TIMESTAMPTZ
        );
        CREATE OR REPLACE TEMP TABLE named_versions (
            n BIGINT, name VARCHAR, version VARCHAR, natural_order INTEGER, known_from TIMESTAMPTZ
        )
    """)
    on_issues: dict[str, datetime] = {}
    for word, first in sorted(mention for field in fields.values() for mention in field.items()):
        on_issues.setdefault(word, first)
    mentions = _by_name(on_issues, _names(job, on_issues))
    column = {"fixed": "fixed_versions", "label": "labels"}.get(split, "affected_versions")
    words = fields[column] if column in fields else _first_mentions(job, column)
    names = _names(job, words, job.project.label_pattern if split == "label" else None)
    cut, named = job.request.known_before, _by_name(words, names)
    known = [name for name, since in named.items() if not cut or since < cut]
    if split == "reported":
        return _fill_reported(job, product_releases(job, known, mentions, with_backports=True))
    if split == "window":
        catalogue = product_releases(job, known, mentions, with_backports=False)
        _save(job, catalogue, by_number=True)
        return catalogue.notices

    catalogue = named_on_issues(
        job,
        known,
        mentions | {name: min(at, mentions.get(name, at)) for name, at in named.items()},
        *(("version", "milestone") if split == "fixed" else ("version",)),
    )
    _save(job, catalogue, by_number=False)
    spelt = ({"word": w, "name": catalogue.spellings.get(name)} for w, name in names.items())
    rows.insert(job.connection, "version_words", spelt)
    _name_versions(job, f"unnest({column})")
    return catalogue.notices


def _fill_reported(job: Job, catalogue: Catalogue) -> list[Notice]:
    found = job.connection.execute(
        f"""
        SELECT reported_version, min(created_at, {WITNESSES}), count(*)
        FROM ({_faults(job)}) WHERE reported_version IS NOT NULL GROUP BY ALL ORDER BY 1
        """,
        {"project": job.project.name},
    ).fetchall()
    texts = {word: aliased(word, job.project.version_aliases) for word, *_ in found}
    statements = [Statement(texts[word], first_made, count) for word, first_made, count in found]
    believed = {
        belief.text: belief
        for belief in beliefs(statements, catalogue.dates, catalogue.products)
        if is_included(job, belief.name)
    }
    listed = list(catalogue.versions)
    for belief in believed.values():
        catalogue.versions.setdefault(belief.name, Version())
    _save(job, catalogue, by_number=True)
    words = (
        {"word": word, "name": b.name, "made_from": b.made_from, "known_from": b.known_from}
        for word, text in texts.items()
        if (b := believed.get(text))
    )
    rows.insert(job.connection, "version_words", words)
    _name_versions(job, "reported_version")
    job.connection.execute("""
        UPDATE version_names v SET known_from = least(v.known_from, since)
        FROM (SELECT name, min(known_from) AS since FROM named_versions GROUP BY name) stated
        WHERE stated.name = v.name
    """)
    job.connection.execute(
        "DELETE FROM version_names WHERE known_from IS NULL AND name NOT IN ?::VARCHAR[]", [listed]
    )
    return [*catalogue.notices, *_doubts(job)]


def _doubts(job: Job) -> Iterator[Notice]:
    found = job.connection.execute(
        f"""
        SELECT reported_version, count(*), count(*) FILTER (name IS NULL) AS doubted
        FROM ({_faults(job)}) LEFT JOIN named_versions USING (n)
        WHERE reported_version IS NOT NULL GROUP BY ALL ORDER BY doubted DESC, reported_version
        """,
        {"project": job.project.name},
    ).fetchall()
    stating, doubted = sum(row[1] for row in found), sum(row[2] for row in found)
    if doubted >= max(WITNESSES, _DOUBTED_SHARE * stating):
        yield Notice(
            "doubted_versions",
            f"{doubted:,} of the {stating:,} versions that bug reports state were not releases at "
            f"the time ({some([text for text, _, count in found if count])}), so those reports go "
            "by their dates. Give any missing releases with `releases` or `release_dates`.",
        )
    if job.project.split and _stated_share(job) < _COMMON_SHARE:
        yield Notice(
            "few_versions",
            "Few reports state a version, so a release goes quiet when the next comes out, "
            'whatever its quality. `split = "window"` allows for that.',
        )


def _save(job: Job, catalogue: Catalogue, *, by_number: bool) -> None:
    """Fill `version_names`: every version, with the series that `group` puts it in."""
    series = {name: name for name in catalogue.versions}
    if job.project.group != "none":
        first: dict[object, str] = {}
        for name in sorted(series, key=lambda name: (version_number(name), name)):
            cut = series_of(name, job.project.group)
            series[name] = first.setdefault(identity(cut, catalogue.products), cut)
    ordered = sorted(
        set(series.values()), key=lambda s: (version_number(s) if by_number else (), natural_key(s))
    )
    order = {name: n for n, name in enumerate(ordered)}
    described = (
        vars(version)
        | {"name": name, "version": series[name], "natural_order": order[series[name]]}
        | {
            "is_final": version.is_release and not parts_of(name).is_prerelease,
            "package": "" if by_number else parts_of(name).package,
            "line": version_number(name)[:2] or None,
        }
        for name, version in catalogue.versions.items()
    )
    rows.insert(job.connection, "version_names", described)


def _name_versions(job: Job, words: str) -> None:
    job.connection.execute(
        f"""
        INSERT INTO named_versions
        SELECT n, name, version, natural_order, greatest(created_at, version_words.known_from)
        FROM (SELECT rowid AS n, created_at, {words} AS word {PRESENT})
        JOIN version_words USING (word) JOIN version_names USING (name)
        WHERE created_at >= coalesce(made_from, created_at)
        """,
        {"project": job.project.name},
    )


def _faults(job: Job) -> str:
    return _FAULTS.format(present=PRESENT, moment=moment_literal(job.request.known_before))


def _names(job: Job, words: Mapping[str, datetime], pattern: str | None = None) -> dict[str, str]:
    """The version in each word that has one: the pattern's first group, or all that it matches."""
    matches = ((word, re.search(pattern or r"(?s).+", word)) for word in words)
    found = ((word, match[1 if match.re.groups else 0]) for word, match in matches if match)
    return {word: aliased(name, job.project.version_aliases) for word, name in found if name}


def _by_name(mentions: Mapping[str, datetime], names: Mapping[str, str]) -> dict[str, datetime]:
    """The first mention of each name, in any of its words."""
    return {names[word]: mentions[word] for word in sorted(names, key=mentions.__getitem__)[::-1]}


def _first_mentions(job: Job, lists: str) -> dict[str, datetime]:
    query = f"""
        SELECT word, min(created_at) FROM (SELECT unnest({lists}) AS word, created_at {PRESENT})
        WHERE word IS NOT NULL GROUP BY word ORDER BY word
    """
    return dict(job.connection.execute(query, {"project": job.project.name}).fetchall())
