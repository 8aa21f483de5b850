"""Does the cache's property test fail when any one input is left out of its key?"""

import logging
import sys
import tempfile
from unittest.mock import patch

from faultcurve.pipeline import cache
from tests.pipeline.sequences import SEQUENCES, dealt, first_difference, the_code_changes

_KEY, _CODE = cache.key, cache.code_digest()


def main() -> None:
    logging.getLogger("faultcurve").setLevel(logging.ERROR)
    # A sequence is slow, so each input is tried on just the changes in which it alone has changed.
    trials = {("any", "code"): {(0, the_code_changes): None}}
    for seed in range(SEQUENCES):
        _record(seed, trials)
    failures = [_fails(*each, tried) for each, tried in trials.items()]
    print(f"The test fails without each of {sum(failures)} of the {len(failures)} inputs.")
    sys.exit(0 if all(failures) else 1)


def _record(seed, trials):
    seen, made = {}, []

    def key(step, given):
        whole = _KEY(step, given)[0]
        for name in given:
            tried = trials.setdefault((step, name), {})
            rest = name, _without(step, name)(step, given)[0]
            if made and seen.get(rest, whole) != whole:
                tried[seed, made[-1]] = None
            seen[rest] = whole
        return _KEY(step, given)

    found = _difference(seed, (made.append(each) or each for each in dealt(seed)), key)
    assert found is None, f"with whole keys, sequence {seed} gives {found}"


def _without(step, name):
    def key(of_step, given):
        kept = {n: value for n, value in given.items() if (of_step, n) != (step, name)}
        inputs, code = _KEY(of_step, kept)
        return inputs, _CODE if name == "code" else code

    return key


def _fails(step, name, trials) -> bool:
    for seed, change in trials:
        if found := _difference(seed, [change], _without(step, name)):
            print(f"{step} without {name}: {found[1][0]} after {change.__name__}", flush=True)
            return True
    tried = ", ".join(change.__name__ for _, change in trials) or "nothing"
    print(f"{step} without {name}: NO DIFFERENCE after {tried}", flush=True)
    return False


def _difference(seed, changes, key):
    with tempfile.TemporaryDirectory() as folder, patch.object(cache, "key", key):
        return first_difference(folder, seed, changes)


if __name__ == "__main__":
    main()
