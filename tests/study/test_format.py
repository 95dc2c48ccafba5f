"""A store in each format that was ever written opens whole. These are made without the store's own code."""

import sqlite3
import struct
import zlib
from contextlib import closing

from lkpert.study import Store, Study

FORMAT_1 = """
CREATE TABLE trials (
    key TEXT PRIMARY KEY, instance TEXT NOT NULL, fingerprint TEXT NOT NULL, method TEXT NOT NULL,
    call TEXT NOT NULL, settings TEXT NOT NULL, seed INTEGER NOT NULL, revision TEXT NOT NULL,
    length NUMERIC NOT NULL, seconds REAL NOT NULL, work INTEGER, stopped_by TEXT NOT NULL,
    wall_seconds REAL NOT NULL, memory INTEGER, machine TEXT NOT NULL,
    finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP, history BLOB NOT NULL, tour BLOB NOT NULL
);
CREATE TABLE bounds (key TEXT PRIMARY KEY, bound REAL NOT NULL);
PRAGMA application_id = 0x4C4B5054;
PRAGMA user_version = 1;
"""


def test_format_1_opens_whole_and_takes_new_trials(tmp_path):
    figures = [
        "k",
        "box",
        "f",
        "lk",
        "lin_kernighan",
        "{}",
        7,
        "r",
        14,
        0.5,
        9,
        "converged",
        0.6,
        None,
        "m",
        "t",
    ]
    blobs = [b'{"seconds": [0.25, 0.5], "length": [16, 14]}', struct.pack("<4i", 0, 2, 1, 3)]
    with closing(sqlite3.connect(tmp_path / "trials.sqlite")) as db, db:
        db.executescript(FORMAT_1)
        db.execute(
            f"INSERT INTO trials VALUES ({', '.join('?' * 18)})", [*figures, *map(zlib.compress, blobs)]
        )

    store = Store(tmp_path / "trials.sqlite")
    assert store.trials().iloc[0].tolist() == figures
    assert store.tour("k").tolist() == [0, 2, 1, 3]
    assert store.history("k")["length"].tolist() == [16, 14]

    Study("uniform:20", trials=1, workers=1, output_dir=tmp_path).compare("lk")
    assert store.trials()["seed"].tolist() == [7, 0]
