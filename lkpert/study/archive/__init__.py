"""One zip file that holds a study's trials, and opens anywhere without running any of them.

Format 1 has these members. None is a pickle, and nothing in one is ever executed.

`archive.json`
    `lkpert_archive` is the format, and `written`, `versions` and `machine` tell of the writer. `study` has
    its options and `folder`. `methods` has the settings of each with their defaults, and the versions under
    which it ran. `winners` are the rows that `compare` was given as `settings`. `frames` has, for "trials"
    and perhaps "tuning", the machines that ran them and their instances.
`trials.json`, `tuning.json`
    The frame, and that of the surveys behind it: its `index`, and the `name`, `dtype` and `values` of each
    of its `columns`, with any `categories`. As in Python's JSON, a number may be NaN or Infinity.
`trials.sqlite`
    A store of format 1 with all those trials, and with the shortest stored tour of each instance.
`methods/NAME.py`
    For reading: the source of a user's method and of its helpers, and the variables that they read.
`instances/DIGEST.npy`
    An array of one of the user's own instances, in NumPy's format. An instance of the catalogue has none:
    it is there by name and signature.
"""

from lkpert.io.files import ALWAYS_UNPACKED_BYTES, MAX_FILE_BYTES, MAX_PACKING_RATIO

FORMAT_VERSION = 1
MANIFEST = "archive.json"
OPTIONS = ("trials", "seed", "workers", "budget", "per_city", "reference", "bound_seconds")  # of `Study`


def size_limit(packed: int) -> int:
    """The most bytes that an archive of `packed` bytes may unpack to."""
    return min(MAX_FILE_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed))
