"""Does the cache's property test notice each input being left out of its key?"""

import logging
import sys
import tempfile
from unittest.mock import patch

from faultcurve.pipeline import cache
from tests.pipeline.sequences import SEQUENCES, first_difference

_KEY = cache.key
_MOST_SEEDS = 3 * SEQUENCES


def main() -> None:
    """Each input is tried first on the change that has most often told, as a sequence is slow."""
    logging.getLogger("faultcurve").setLevel(logging.ERROR)
    inputs: dict[tuple[str, str], None] = {("every", "code"): None}

    def recording(step, given):
        inputs.update(dict.fromkeys((step, name) for name in given))
        return _KEY(step, given)

    for seed in range(SEQUENCES):
        assert _difference(seed, recording) is None, "the sequences must pass with whole keys"
    unnoticed = [each for each in inputs if not _is_noticed(*each)]
    print(f"{len(inputs) - len(unnoticed)} of {len(inputs)} inputs were missed when left out.")
    sys.exit(1 if unnoticed else 0)


def _is_noticed(step: str, name: str) -> bool:
    def without(of_step, given):
        kept = {n: value for n, value in given.items() if (of_step, n) != (step, name)}
        inputs, code = _KEY(of_step, kept)
        return inputs, "" if name == "code" else code

    for seed in range(_MOST_SEEDS):
        if found := _difference(seed, without):
            print(f"{step} without {name}: seed {seed}, after {found[0][-1]}", flush=True)
            return True
    print(f"{step} without {name}: NOT NOTICED", flush=True)
    return False


def _difference(seed, key):
    with tempfile.TemporaryDirectory() as folder, patch.object(cache, "key", key):
        return first_difference(folder, seed)


if __name__ == "__main__":
    main()
