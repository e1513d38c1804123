import dataclasses
import pickle

import pytest

from fitting import FitResult, FitSettings, Status
from fitting.records import freezing, make_result

VALUES = (Status.OK, None, "", 100, False, 3, 9.1)


def test_a_quickly_made_record_is_an_ordinary_frozen_one():
    made = make_result(*VALUES)
    assert type(made) is FitResult
    assert made == FitResult(*VALUES) == pickle.loads(pickle.dumps(made))
    assert hash(made) == hash(FitResult(*VALUES))
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.rs = 1.0


def test_replace_copies_and_knows_its_limits():
    made = make_result(*VALUES)
    assert freezing.replace(made, rs=0.3) == dataclasses.replace(made, rs=0.3) != made
    with pytest.raises(AttributeError, match="resistance"):
        freezing.replace(made, resistance=0.3)
    with pytest.raises(TypeError, match="checks its values"):
        freezing.replace(FitSettings(), method="none")
