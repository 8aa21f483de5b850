"""Does the cache's property test notice each input being left out of its key?"""

import logging
import sys
import tempfile
from unittest.mock import patch

from faultcurve.pipeline import cache
from tests.pipeline.sequences import SEQUENCES, first_difference

_KEY, _CODE = cache.key, cache.code_digest()


def main() -> None:
    logging.getLogger("faultcurve").setLevel(logging.ERROR)
    # A sequence is slow, so each input is tried only on those in which it alone has changed.
    seeds: dict[tuple[str, str], set[int]] = {("any", "code"): set(range(SEQUENCES))}
    for seed in range(SEQUENCES):
        assert _difference(seed, _recording(seed, seeds)) is None, "whole keys must pass"
    missed = [_is_missed(*each, sorted(tried)) for each, tried in seeds.items()]
    print(f"The test fails without each of {sum(missed)} of the {len(missed)} inputs.")
    sys.exit(0 if all(missed) else 1)


def _recording(seed, seeds):
    seen = {}

    def key(step, given):
        whole = _KEY(step, given)[0]
        for name in given:
            tried = seeds.setdefault((step, name), set())
            if seen.setdefault((name, _without(step, name)(step, given)[0]), whole) != whole:
                tried.add(seed)
        return _KEY(step, given)

    return key


def _without(step, name):
    def key(of_step, given):
        kept = {n: value for n, value in given.items() if (of_step, n) != (step, name)}
        inputs, code = _KEY(of_step, kept)
        return inputs, _CODE if name == "code" else code

    return key


def _is_missed(step: str, name: str, seeds: list[int]) -> bool:
    for seed in seeds:
        if found := _difference(seed, _without(step, name)):
            done, views = found
            print(f"{step} without {name}: {views[0]} differs after {done[-2:]}", flush=True)
            return True
    print(f"{step} without {name}: NO DIFFERENCE in {seeds}", flush=True)
    return False


def _difference(seed, key):
    with tempfile.TemporaryDirectory() as folder, patch.object(cache, "key", key):
        return first_difference(folder, seed)


if __name__ == "__main__":
    main()
