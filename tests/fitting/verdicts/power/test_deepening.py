"""A seeded property: the deeper a fault, the more attention it gets."""

import pytest

from fitting.verdicts import Attention
from fitting.verdicts.decision import LEAST_COST
from validation.faults import FAULTS, SCENES, Scene, climb

pytestmark = pytest.mark.slow

# These make the sweeps unusable for Rs, which leaves only the power to tell of the other three.
HIDING, HIDDEN = (
    {"shade", "cracks", "bypass diodes", "lost modules", "PID", "dirt"},
    {"joint", "shunt", "wear"},
)


@pytest.mark.parametrize(
    "seed", range(len(SCENES)), ids=[f"series, logger, sensors, siblings: {s}" for s in SCENES]
)
def test_deepening_a_fault_never_lowers_attention_and_a_third_lost_is_severe(seed):
    scene = Scene(seed, *SCENES[seed], half_cut=seed % 3 == 0)
    ladders = [climb(scene, fault) for fault in FAULTS]
    assert [ladder for ladder in ladders if ladder.falls or ladder.misses_a_third] == []
    assert sum(ladder.visible for ladder in ladders) >= 4

    names = list(FAULTS)
    for place in range(seed % 2, len(names), 2):
        fault, beside = names[place], names[(place + 1 + seed // 2) % len(names)]
        ladder = climb(scene, fault, beside)
        assert not ladder.misses_a_third, ladder
        # With no sensor and no siblings, missing modules look like warm ones and make steps seem cheaper.
        if ladder.falls and (ladder.visible or ladder.losses[0] > 1.1 * LEAST_COST):
            assert fault in HIDING and beside in HIDDEN, ladder
            assert min(attention.rank for attention in ladder.attention) >= Attention.WATCH.rank, ladder
