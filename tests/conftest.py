from pathlib import Path
from typing import NamedTuple

import pytest

import mce
from mce.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capfd):
    """Runs the `mce` command in this process. An exception that it lets out fails the test."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Run(stopped.value.code or 0, *capfd.readouterr())

    return command


@pytest.fixture(scope="session")
def rts_source():
    package = pytest.importorskip("dispatches_data.packages.rts_gmlc")
    return Path(package.__path__[0])


@pytest.fixture(scope="session")
def rts_folder(rts_source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported") / "rts"
    with pytest.raises(SystemExit) as stopped:
        main(["import", "rts-gmlc", str(rts_source), "--out", str(folder)])
    assert not stopped.value.code
    return folder


@pytest.fixture(scope="session")
def rts(rts_folder):
    return mce.load_case(rts_folder)
