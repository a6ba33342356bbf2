import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from heatrig.run import writer
from heatrig.run.file import read_only_uri


def test_a_windows_share_gets_a_uri_that_sqlite_accepts():
    assert read_only_uri(PureWindowsPath("C:/runs/a b.heatrig")) == "file:///C:/runs/a%20b.heatrig?mode=ro"
    share = read_only_uri(PureWindowsPath("//lab/runs/a.heatrig"))
    assert share == "file:////lab/runs/a.heatrig?mode=ro"
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):  # and not "invalid uri authority"
        sqlite3.connect(share, uri=True)


def test_commits_ask_the_drive_itself_to_flush(tmp_path):
    with closing(writer._connect(tmp_path / "a.heatrig")) as db:
        assert [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("fullfsync", "synchronous")] == [1, 2]
