import pytest

from tests.studies.tripwire import STALL


@pytest.fixture(scope="module")
def tripwire(tmp_path_factory):
    """Installs the plug-in, so that a case file can name it."""
    site = tmp_path_factory.mktemp("site")
    (record := site / "tripwire-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: tripwire\nVersion: 1\n")
    point = "tripwire = tests.studies.tripwire:Tripwire"
    (record / "entry_points.txt").write_text(f"[mce.security]\n{point}\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        yield


@pytest.fixture
def stall(tripwire, tmp_path, monkeypatch):
    """The file in which a stalled process leaves its pid."""
    monkeypatch.setenv(STALL, str(tmp_path / "stalled"))
    return tmp_path / "stalled"
