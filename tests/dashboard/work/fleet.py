"""Two simulated plants with work in them."""

from pvportal.plants.models import Role
from tests.support.plants import make_member, make_plant, rows, upload


def make_fleet():
    """Return the plants and their operator. The hazard loses least, and the barn's watts are worth more."""
    roof = make_plant("Roof", yearly_yield=1000, price=0.1)
    barn = make_plant("Barn", yearly_yield=1000, price=0.5, timezone="Pacific/Kiritimati")
    for plant, faults in (
        (roof, {"Joint": {"added_rs": 0.5}, "Mud": {"soiling": 0.5}}),
        (barn, {"Dust": {"soiling": 0.25}}),
    ):
        sound = (rows(f"Sound {n}", [0], 1) for n in range(5))
        upload(plant, *sound, *(rows(name, [0], 1, **fault) for name, fault in faults.items()))
    user = make_member(roof, Role.OPERATOR)
    barn.memberships.create(user=user, role=Role.OPERATOR)
    return roof, barn, user
