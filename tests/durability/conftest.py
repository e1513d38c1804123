import pytest

from tests.support.plants import HEADING, rows, write_datasheet


class Load:
    """Enough sweeps that reading and fitting each take long enough to be interrupted."""

    modules, each = 16, 200
    sweeps = modules * each

    def __init__(self, folder):
        one = rows("M", range(20), per_day=10, points=100)
        self.path, self.first = folder / "load.csv", folder / "first.csv"
        self.path.write_text(HEADING + "".join(one.replace('"M"', f"M{n}") for n in range(self.modules)))
        self.first.write_text(HEADING + rows("M0", [0], per_day=1, points=40))
        self.options = ("--plant", "Roof", "--datasheet", write_datasheet(folder))

    def create_plant(self, portal):
        portal.run("ingest", self.first, *self.options)

    def assert_whole(self, portal, others=1):
        portal.wait_until_idle()
        assert portal.count("sweeps_sweep") == portal.count("sweeps_fit") == self.sweeps + others
        assert portal.query("SELECT sum(sweeps) FROM health_verdict WHERE compared") == [
            (self.sweeps + others,)
        ]
        current = (
            "sweeps_fit f JOIN health_period p ON p.module_id = f.module_id AND p.recipe_id = f.recipe_id"
        )
        assert portal.count(current) == self.sweeps + others
        assert portal.count("sweeps_outdatedspan") == portal.count("sweeps_upload WHERE state != 'read'") == 0


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    return Load(tmp_path_factory.mktemp("load"))
