import csv
import io
import json
from typing import NamedTuple

import pytest

from reviewer.cli.main import main
from tests.recordings import simulated


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def column(self, key):
        return [float(row[key]) for row in self.rows]

    def refuses(self, *words):
        return (self.status, self.out) == (2, "") and all(word in self.err for word in words)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Text is split at spaces, and a path is not."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CAPNO_REVIEWER_HOME", str(tmp_path / "home"))

    def run(*parts):
        words = [w for part in parts for w in (part.split() if isinstance(part, str) else [part])]
        return Result(main(list(map(str, words))), *capsys.readouterr())

    return run


@pytest.fixture
def lab(tmp_path):
    """The simulation behind lab.csv."""
    return simulated(tmp_path / "lab.csv")
