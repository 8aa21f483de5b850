"""The version of the product that a report's text states.

A report holds many numbers. Each is judged by its label: the words before it on its line, and the
title above it. The best-labelled one wins, and where in doubt there is none.

From best to worst: a label that names the product, which is known from the repository's name,
abbreviations included; a plain "Version" that does not go on from a browser or a system; the
product's name before a number; "Something version", if that is no known platform and the report has
no field for the product. A last working version, examples, unticked boxes and HTML comments are
passed over.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from faultcurve.versions import PAST_TAG

_MAX_CHARACTERS = 1 << 16  # GitHub's limit. Of a longer text, both ends are read
_MAX_LINE = 300  # past any label and its answer; it also bounds the patterns' backtracking
_MAX_LABEL_WORDS = 3  # "Widget CLI version"; more are a sentence
_MAX_TITLE_WORDS = 9  # where no mark or colon shows that a line is one
_MAX_NUMBERS = 6  # on a line; more are data
_MAX_ANSWER_LINES = 10  # room for a template's instructions before a bare number
# Windows 7 and every browser since IE 7 reach this major number, and few products do.
_PLATFORM_MAJOR = 7


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VERSION = _words("""version versions ver release versión versão versione versie wersja версия
    版本 版本号 バージョン 버전 affects""")
_FILLER = _words("""a about affected affecting am an and any app application applicable are at
    branch bug build can command commit current currently d detail details did do does e
    encountered exact exactly experience experiencing find for found full happen happened happening
    happens has hash have here i id if im in info information installed is issue it its known latest
    m me my now number numbers observed occur occurred occurs of on or our output paste please
    problem product program project provide re release report reported reporting reproduce
    reproduced reproducible result run running s see seeing seen sha software specify stable still
    string tag tell tested testing that the this to tool u us use used uses using v ve was we were
    what where which with you your nightly dev js""")
# A part of the product, or just as well of something else.
_PARTS = _words("""addon agent api binary chart cli client component core crate desktop engine
    extension firmware framework gem image integration lib library mod module package packages
    plugin provider sdk server""")
_PLATFORMS = _words("""os operating kernel platform distro distribution windows win macos mac osx
    darwin linux ubuntu debian fedora arch centos rhel alpine freebsd wsl android ios ipados iphone
    device smartphone phone browser browsers chrome chromium firefox safari edge opera webkit
    runtime interpreter compiler language toolchain node nodejs npm yarn pnpm bun deno python
    cpython pip conda java jdk jre jvm openjdk kotlin scala ruby php perl go golang rust rustc cargo
    dotnet net swift xcode dart lua luajit gcc clang llvm msvc cmake gradle maven bazel docker
    cuda cudnn gpu cpu driver opengl openssl glibc database db mysql postgres postgresql sqlite
    terminal shell bash zsh tmux ide editor dependency dependencies protocol http tls xml schema
    """)
_EDITIONS = _words("windows macos mac linux android ios")
# What other products are built on. With no repository to go by, the product may be one of them.
_HOSTS = _words("""react vue angular svelte typescript electron webpack vite eslint django rails
    laravel flutter qt unity godot numpy pandas torch pytorch tensorflow kubernetes k8s kubectl helm
    terraform ansible vscode vs studio intellij obsidian wordpress minecraft git redis""")
_EDITORS = _words("vim nvim neovim emacs")  # whose plugins are named after them

_NOT_THE_FAULTY_ONE = re.compile(
    r"(?<!not )(?<!n't )(?<!longer )(?<!stopped )\bwork(s|ed|ing)\b(?! with)"
    r"|\b(last|previous(ly)?|prior|earlier|older|before|good|fine|unaffected|fix(ed)?|expected|target|requir\w+"
    r"|minimum|supported|available|newer|downgrad\w+|deprecated|between)\b"
    r"|\b(upgrad|updat|migrat)\w+ (\w+ ){0,2}from\W*$|(<|(?<![-=])>)=?\s*$"
)
_WORKED = re.compile(r"[\s)(,]*((still|is|was|it) )*(work(s|ed|ing)|fine|ok|good)\b|\s*(-+>|→)")
_NUMBER = re.compile(
    r"(?<![\d.])(?<!\d:)(?P<number>\d{1,4}(?:\.\d{1,9}){1,3}(?!\d|\.\d)|(?<![^\sv:])\d{1,3}(?=(?:\.x)?$))"
    r"(?:\.x)?(?:(?P<short>(?:a|b|rc|[-.]m)\d{1,3}|(?<=\d)[a-w])\b"
    r"|-(?P<commits>[1-9]\d{0,5})-g[0-9a-f]{3,40}\b"  # git describe
    r"|(?:[-.+~_]| \(?)?(?P<stage>alpha|beta|rc|preview|pre|canary|(?<=-)next)(?![a-z])"
    r"(?P<step>[-.]?\d{1,4}(?![\da-z]))?"
    r"|(?:[-.+~_]| \(?)?(?P<build>dev|nightly|snapshot|insider|(?<! )(master|main|git))"
    r"(?:s|el|elop|elopment)?(?![a-z]))?"
)
_BUILD_STAMP = re.compile(r" \([0-9a-f]{7,40}\b")  # rustc 1.70.0 (90c541806 2023-05-31)
_DOTTED = re.compile(r"\.(?<=\d\.)\d").search
_DIGITS = re.compile(r"\d\.\d|\d(\.x)?$")
_HIDDEN = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_NOISE = re.compile(
    r"https?://[^\s)]*|</?[a-z][^<>]*>|~~[^~]*~~|^\W*\[ \].*|\d[\d.]*\.x\S*xxx"
    r"|[\^~]?\d[\w.-]* => (?=\d)"  # envinfo's range that was asked for, before what is installed
    r"|\b(?:e\.\s?g\b|eg\b|ex[.:]|i\.e\b|(?:for )?example\b|such as\b)[.:,]*[^\]):]*"
)
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NUMBERED_ASIDE = re.compile(r"\((?=[^()]*\d\.\d)[^()]*\)")  # Version (the latest is 2.0)
_CLAUSE = re.compile(r"[,;]|[.!?] ")
_COMMAND = re.compile(r"\s--?v(ersion|v)?\b|^[$>%❯] .*\bversion\b")
_FENCES = ("```", "~~~")
_SETTINGS = _words("yaml yml json jsonc toml ini xml hcl gradle properties")
_VERSION_KEY = re.compile(r"""[{\s]*["']version|version\s*(=|:\s*["'])""")
_PACKAGE_NAME = re.compile(r"\W*(?:name|package)\s*:(.*)")
_TABLE_RULE = re.compile(r"[-:| ]*\|[-:| ]*")
_WORD = re.compile(r"版本号?|バージョン|[^\W\d_]+(?:\d+[a-z]+)?")


class _Subject(IntEnum):
    """Whose version a label announces, from the least to the most promising."""

    PAST = 0  # one that worked, or that has the fix
    PLATFORM = 1
    STRANGER = 2  # a name that tells nothing
    NOBODY = 3
    RELATIVE = 4  # the product's owner, a part of its name, or its name among other words
    PRODUCT = 5


class _Label(NamedTuple):
    subject: _Subject
    says_version: bool = False

    @property
    def asks_for_ours(self) -> bool:
        return self.says_version and self.subject >= _Subject.NOBODY


class _Evidence(IntEnum):
    NONE = 0
    GUESS = 1  # "Foo version", where nothing says what Foo is
    RELATIVE_MENTIONED = 2
    MENTIONED = 3  # "widget 1.2"
    ANSWERED = 4  # "Foo 1.2" under the heading "Version"
    RELATIVE_FIELD = 5
    PLAIN_FIELD = 6  # "Version: 1.2"
    NAMED_FIELD = 7  # "Widget version: 1.2"


_FIELDS = {
    _Subject.STRANGER: _Evidence.GUESS,
    _Subject.NOBODY: _Evidence.PLAIN_FIELD,
    _Subject.RELATIVE: _Evidence.RELATIVE_FIELD,
    _Subject.PRODUCT: _Evidence.NAMED_FIELD,
}
_MENTIONS = {
    _Subject.RELATIVE: _Evidence.RELATIVE_MENTIONED,
    _Subject.PRODUCT: _Evidence.MENTIONED,
}
_UNTITLED = _Label(_Subject.NOBODY)


def reported_version(text: str | None, product: str, headings: Sequence[str] = ()) -> str | None:
    """Such as 1.2.3 or 0.10.0-dev. `product` is OWNER/REPOSITORY, or any name for it.

    With `headings`, only what stands under one of them, or after it on its line, is read.
    """
    if not text or not any(digit in text for digit in "123456789"):
        return None
    report = _Report(product.lower(), tuple(headings))
    has_label, has_name = _cues(report.product, report.headings)
    for line in _lines(text):
        # Most lines are prose or logs, which can be neither a title nor a labelled number.
        is_title = line[0] in "#*<`~$" or line[-1] in ":?" or " " not in line
        if (
            is_title
            or report.answers < report.room
            or has_label(line)
            or (_DOTTED(line) and has_name(line))
        ):
            report.read(line)
            if report.evidence is _Evidence.NAMED_FIELD:
                break
        else:
            report.answers, report.previous = report.answers + 1, line
    # Beside the product's own field, even an empty one, an unknown name is something else.
    is_doubtful = report.was_asked or len(report.guesses) > 1
    return None if report.evidence is _Evidence.GUESS and is_doubtful else report.version


@dataclass(slots=True)
class _Report:
    """The best version so far, and what the lines so far say about the next one."""

    product: str
    headings: tuple[str, ...]
    version: str | None = None
    evidence: _Evidence = _Evidence.NONE
    was_asked: bool = False
    guesses: set[str] = field(default_factory=set)  # of equal standing
    title: _Label = _UNTITLED
    is_heading: bool = False  # the title is a Markdown heading, which a form's field becomes
    answers: int = 0  # lines since the title
    room: int = 0  # how many of them may hold its answer
    previous: str = ""
    in_settings: bool = False  # a code block of YAML or the like

    def read(self, line: str) -> None:
        if not (line := _plain(line)):
            return
        if line.startswith(_FENCES):
            self.in_settings = line.lstrip("`~ ") in _SETTINGS
            return
        numbers = list(islice(_NUMBER.finditer(line), _MAX_NUMBERS)) if _DIGITS.search(line) else ()
        if line[0] == "#" and numbers:
            self.title, self.is_heading, self.answers = _UNTITLED, False, 0
        start = 0
        for number in numbers:
            self._weigh(line, start, number)
            start = number.end()
        if numbers or not self._take_as_title(line):
            self.answers += 1
        self.previous = line

    def _label(self, text: str) -> _Label:
        return _label(text, self.product, self.headings)

    def _take_as_title(self, line: str) -> bool:
        is_heading = line[0] == "#"
        if not (is_heading or line[-1] in ":?"):
            name, colon, _ = line.partition(":")
            if name.count(" ") >= _MAX_TITLE_WORDS:
                return False
            label = self._label(name)
            if colon:
                self.was_asked |= label.asks_for_ours and label.subject > _Subject.NOBODY
                return False
            if not (label.says_version or label.subject is _Subject.PRODUCT):
                return False
        label = self._label(line)
        is_unanswered = self.is_heading and not self.answers and self.title.says_version
        if is_unanswered and not is_heading and label.subject > _Subject.PLATFORM:
            return True  # an instruction, or the command that prints the answer
        self.title, self.is_heading, self.answers = label, is_heading, 0
        is_open = label.says_version or label.subject > _Subject.NOBODY
        self.room = is_open * (_MAX_ANSWER_LINES if is_heading else 1)
        self.was_asked |= is_heading and label.asks_for_ours
        return True

    def _weigh(self, line: str, start: int, number: re.Match[str]) -> None:
        lead = line[start : number.start()]
        if _WORKED.match(line, number.end()):
            return
        evidence = self._evidence(line, lead, number)
        if evidence is _Evidence.GUESS and not (self.is_heading and self.title.says_version):
            self.guesses.add(number["number"])
        if evidence > self.evidence and number["number"].strip("0."):
            self.version, self.evidence = _spelt(number, lead), evidence

    def _evidence(self, line: str, lead: str, number: re.Match[str]) -> _Evidence:
        title, is_first = self.title, not self.answers
        is_setting = _VERSION_KEY.match(line) or (self.in_settings and line.startswith("version"))
        if is_setting and not title.asks_for_ours:  # of the reporter's own package or file format
            return _Evidence.NONE
        name, colon, _ = line[: number.start()].replace("? ", ": ").partition(":")
        if colon and (named := self._label(name)).says_version:
            if named.subject is _Subject.NOBODY and not self.headings:
                named = self._owner_of_plain_field(number)
            if title.subject is _Subject.PAST and title.says_version and is_first:
                return _Evidence.NONE
            title, is_first, lead = named, True, lead.removeprefix(line[: len(name) + 1])
        own = self._label(_CLAUSE.split(lead)[-1])
        if own.subject <= _Subject.PLATFORM:
            return _Evidence.NONE
        if self.headings:
            is_answer = title.says_version and (is_first or own.subject > _Subject.STRANGER)
            return _Evidence.NAMED_FIELD if own.says_version or is_answer else _Evidence.NONE
        if title.subject is _Subject.PAST and (title.says_version or is_first):
            return _Evidence.NONE
        if "." not in number["number"] and not (is_first and title.says_version):
            return _Evidence.NONE
        return self._by_labels(own, title, lead, number, is_first=is_first)

    def _by_labels(
        self, own: _Label, title: _Label, lead: str, number: re.Match[str], *, is_first: bool
    ) -> _Evidence:
        """`own` is the label of `lead`, the words just before the number."""
        line, is_short = number.string, len(lead.split()) <= _MAX_LABEL_WORDS
        opens_line = is_short and line.startswith(lead)
        goes_on = line[number.end() :].lstrip()[:1].isalpha()  # as a sentence does
        by_title = _FIELDS.get(title.subject, _Evidence.NONE)
        if not title.says_version:
            by_title = _MENTIONS.get(title.subject, _Evidence.NONE) if is_first else _Evidence.NONE

        if own.subject is _Subject.STRANGER:
            if by_title and is_first and title.says_version:  # what `--version` prints first
                most = _Evidence.RELATIVE_MENTIONED if ":" in lead else _Evidence.ANSWERED
                return by_title if title.subject > _Subject.NOBODY else min(by_title, most)
            is_pasted = own.says_version or _BUILD_STAMP.match(line, number.end())
            return _Evidence.GUESS if is_pasted and opens_line and not goes_on else _Evidence.NONE
        if own.subject is _Subject.NOBODY:
            if by_title or not own.says_version or title.subject is _Subject.PLATFORM:
                return by_title if is_first or self.is_heading else _Evidence.NONE
            if not opens_line:
                return _Evidence.GUESS
            return _FIELDS.get(self._owner_of_plain_field(number).subject, _Evidence.NONE)
        if own.subject is _Subject.PRODUCT and title.asks_for_ours:
            return _Evidence.NAMED_FIELD
        is_field = own.says_version and is_short and not goes_on
        by_own = _Evidence.RELATIVE_FIELD if is_field else _MENTIONS[own.subject]
        return max(by_own, by_title) if is_first else by_own

    def _owner_of_plain_field(self, number: re.Match[str]) -> _Label:
        """A bare "Version:" may go on from the line above, as in GitHub's own template."""
        if package := _PACKAGE_NAME.match(self.previous):  # pip show
            subject = self._label(package[1]).subject
            return _Label(subject, says_version=True)
        major = number["number"].partition(".")[0]
        above = self._label(self.previous.partition(":")[0])
        numbers_above = re.findall(r"\d+", self.previous)
        follows_platform = above.subject is _Subject.PLATFORM and numbers_above[:1] in ([], [major])
        is_in_platform = self.title.subject is _Subject.PLATFORM
        if (follows_platform or is_in_platform) and int(major) >= _PLATFORM_MAJOR:
            return _Label(_Subject.PLATFORM, says_version=True)
        if self.title.says_version and self.title.subject is not _Subject.PAST and self.answers < 2:
            return self.title
        return _Label(_Subject.NOBODY, says_version=True)


def _lines(text: str) -> Iterator[str]:
    """Those with content, in lower case and without comments."""
    if len(text) > _MAX_CHARACTERS:
        text = f"{text[: _MAX_CHARACTERS // 2]}\n#\n{text[-_MAX_CHARACTERS // 2 :]}"
    lines = _HIDDEN.sub("", text).lower().replace("：", ":").splitlines()
    for n, line in enumerate(lines):
        if "|" in line and (fields := _one_row_table(lines[n : n + 4])):
            yield from fields
            lines[n + 2] = ""
        elif line := line.strip():
            yield line[:_MAX_LINE]


@lru_cache(maxsize=256)
def _cues(product: str, headings: tuple[str, ...]) -> tuple[Callable[[str], object], ...]:
    """Quick tests for a line that may say "version", and for one that may name the product."""
    first_words = (word for heading in headings for word in _WORD.findall(heading.lower())[:1])
    labels = {
        " -v",
        *(word[:4] if word.startswith("vers") else word for word in _VERSION - {"ver"}),
    }
    names = [r"^\W*\S+\W+v?\d", *(name[:4] for name in _WORD.findall(product) if len(name) > 1)]
    return tuple(re.compile("|".join(each)).search for each in ([*labels, *first_words], names))


def _one_row_table(lines: list[str]) -> list[str]:
    """A table with a column for each question, as a line for each."""
    header, rule, row, after = [line[:_MAX_LINE] for line in lines] + [""] * (4 - len(lines))
    if "|" in after or "|" not in row or not _TABLE_RULE.fullmatch(rule):
        return []
    titles, cells = (line.strip(" |").split("|") for line in (header, row))
    if len(titles) == 2 and titles[1].strip() in _VERSION:  # a name and its version
        return []
    return [f"{title}: {cell}" for title, cell in zip(titles, cells, strict=False)]


@lru_cache(maxsize=4096)  # a template's lines come again and again
def _plain(line: str) -> str:
    """Without markup, links and examples."""
    if line.startswith(_FENCES) and line.count(line[:3]) == 1:
        return line
    is_bold = line.startswith("**") and line.rstrip(":").endswith("**") and line.count("**") == 2
    is_heading = is_bold or line.startswith(("<summary", "<details><summary", "<h"))
    line = _NOISE.sub("", line).replace("*", "").replace("`", "").replace("|", ":")
    if is_heading or line.startswith("#"):
        line = _NUMBERED_ASIDE.sub("", line)
    line = line.lstrip("->•=: \t").rstrip(" \t=[]()")
    return f"# {line}" if line and is_heading else line


@lru_cache(maxsize=4096)
def _label(text: str, product: str, headings: tuple[str, ...]) -> _Label:
    is_command = bool(_COMMAND.search(text))
    full = _WORD.findall(text)
    text = text.partition("? ")[0].replace("version or ", "version (")  # or git revision
    text = _ASIDE.sub(" ", text).partition("(")[0] if "version" in text.partition("(")[0] else text
    words = _WORD.findall(text)
    if headings:
        wanted = (_WORD.findall(heading.lower()) for heading in headings)
        if any(heading and full[: len(heading)] == heading for heading in wanted):
            return _Label(_Subject.PRODUCT, says_version=True)
    says_version = not headings and (is_command or not _VERSION.isdisjoint(words))
    if _NOT_THE_FAULTY_ONE.search(text):
        return _Label(_Subject.PAST, says_version)
    return _Label(_subject(words, product), says_version)


def _subject(words: list[str], product: str) -> _Subject:
    owner, _, repository = product.rpartition("/")
    own_words = _WORD.findall(repository)
    rest = _without(words, _stem(repository))
    has_owner = len(_without(rest, _stem(owner))) < len(rest)
    if repository in _EDITIONS and not has_owner:  # to acme/android, Android is still the system
        rest = words
    is_named = len(rest) < len(words)
    others = set(_without(rest, _stem(owner)) if is_named else rest) - _FILLER - _VERSION
    if not is_named and any(_is_short_for(word, _stem(repository)) for word in others - _PARTS):
        others = {word for word in others if not _is_short_for(word, _stem(repository))}
        is_named = True
    is_plugin = len(own_words) > 1 and not _EDITORS.isdisjoint(own_words)
    hosts = (others & _HOSTS) - {_stem(owner)} if owner else set()
    if is_named and len(rest) == 2 and rest[0] in _EDITIONS and rest[1] in _VERSION:
        return _Subject.RELATIVE  # Windows Terminal version, Widget Android version
    if others & _PLATFORMS or hosts or (is_plugin and others & _EDITORS):
        return _Subject.PLATFORM
    if is_named:
        if others <= set(own_words) or (has_owner and others <= _PARTS):
            return _Subject.PRODUCT
        is_field = not _VERSION.isdisjoint(words)
        return _Subject.RELATIVE if others <= _PARTS or is_field else _Subject.STRANGER
    if not others - _PARTS:
        return _Subject.NOBODY
    unowned = set(_without(words, _stem(owner))) & others
    return _Subject.STRANGER if unowned - _PARTS - set(own_words) else _Subject.RELATIVE


@lru_cache(maxsize=256)
def _stem(name: str) -> str:
    """next.js, vuejs and rust-lang as next, vue and rust."""
    return re.sub(r"(?<=..)(js|lang)$", "", "".join(_WORD.findall(name)))


def _without(words: list[str], name: str) -> list[str]:
    """The words but for each run of them that spells the name, as "VS Code" does vscode."""
    kept, n = [], 0
    while n < len(words):
        ends = range(n + 1, n + 5) if name and name[0] == words[n][0] else ()
        spellings = (name, f"{name}js", f"{name}v")
        end = next((end for end in ends if "".join(words[n:end]) in spellings), None)
        kept += [] if end else [words[n]]
        n = end or n + 1
    return kept


def _is_short_for(word: str, name: str) -> bool:
    """As nvim is for neovim, or, the other way, rust for rustc."""
    if len(name) > 3 and word[:-1] == name:
        return True
    letters = iter(name)
    is_known = word in _PLATFORMS or word in _HOSTS or word in name
    return (
        len(word) > 1 and not is_known and word[0] == name[:1] and all(c in letters for c in word)
    )


def _spelt(number: re.Match[str], lead: str) -> str:
    """With the marker of a pre-release or a development build, but not the build's own number."""
    if number["stage"]:
        return f"{number['number']}-{number['stage']}{number['step'] or ''}"
    if number["commits"]:
        return number["number"] + PAST_TAG
    if build := number["build"] or ("nightly" if "nightly" in lead else None):
        return f"{number['number']}-{build if build in ('nightly', 'snapshot') else 'dev'}"
    return number["number"] + (number["short"] or "")
