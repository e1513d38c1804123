"""Fills the demo's data folder with simulated plants: with a logger, with visits, and with inverter data."""

import io
from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from django.contrib.auth.models import User
from django.db import transaction
from django.utils.module_loading import import_string

from fitting.records import Curve
from fitting.simulate.demo import DEMO_DATASHEET, DEMO_TIMEZONE, DemoModule, Story, demo_modules
from fitting.simulate.operating import Fault, String, operate
from fitting.simulate.visit import DEMO_SERIES, DEMO_STRING_DATASHEET, demo_visits
from pvportal import evidence
from pvportal.accounts.links import DEMO_USER
from pvportal.alerts.subscriptions import subscribe
from pvportal.jobs import compiling
from pvportal.jobs.demo_progress import Progress
from pvportal.jobs.models import Job, Kind
from pvportal.plants import module_types
from pvportal.plants.models import Plant
from pvportal.readers import ANY_LAYOUT
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals
from pvportal.visits.models import VisitSettings

PLANT_NAME, VISITED_PLANT_NAME = "Simulated plant", "Simulated solar farm"
MONITORED_PLANT_NAME = "Simulated warehouse roof"
HEADING = "module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c\n"


def add_user() -> None:
    if not User.objects.filter(username=DEMO_USER).exists():
        User.objects.create_superuser(DEMO_USER, DEMO_USER)


def missing_plants() -> list[Callable[[], Plant]]:
    """Return a function that adds each missing plant.

    Each simulates its files before its transaction, which would otherwise keep all other writers waiting.
    """
    makers = {
        PLANT_NAME: _add_logged_plant,
        VISITED_PLANT_NAME: add_visited_plant,
        MONITORED_PLANT_NAME: add_monitored_plant,
    }
    return [make for name, make in makers.items() if not Plant.objects.filter(name=name).exists()]


def progress(missing: int) -> Progress | None:
    """Return None once no plant is missing, and all are judged."""
    plants = Plant.objects.filter(simulated=True).values_list("id", flat=True)
    jobs = Job.objects.filter(plant_id__in=plants, failed=False)
    made, busy = len(plants), set(jobs.values_list("plant_id", flat=True))
    if not (missing or busy):
        return None
    if missing:
        doing = "Simulating the measurements."
    elif compiling.in_progress():
        doing = "Preparing the calculations for this computer, which takes up to a minute, once."
    elif jobs.filter(kind=Kind.READ).exists():
        doing = "Reading the files."
    else:
        doing = "Fitting and judging."
    return Progress(made - len(busy), made + missing, doing)


def _add_logged_plant() -> Plant:
    files: dict[str, list[originals.Kept]] = {}
    last_day = date.today() - timedelta(days=1)
    modules = list(demo_modules(last_day))
    for module in modules:
        table = io.BytesIO((HEADING + "".join(_rows(module.name, *each) for each in module.sweeps)).encode())
        files.setdefault(module.path[0], []).append(originals.keep(f"simulated-{module.name}.csv", table))
    for kind in (each for each in evidence.kinds() if each.demo_files):
        made = import_string(kind.demo_files)(modules, last_day)
        files[kind.name] = [originals.keep(name, io.BytesIO(made[name])) for name in made]
    with transaction.atomic():
        plant = Plant.objects.create(
            name=PLANT_NAME, timezone=DEMO_TIMEZONE, simulated=True, yearly_yield=1650, price=0.11
        )
        module_type = module_types.from_datasheet(plant, DEMO_DATASHEET)
        subscribe(plant, DEMO_USER)
        for module in modules:
            inverter, combiner = module.path
            plant.modules.create(
                name=module.name, inverter=inverter, combiner=combiner, module_type=module_type
            )
        for group in files.values():
            intake.accept(plant, group, Upload.Channel.COMMAND, "the simulator")
    return plant


def add_visited_plant() -> Plant:
    visits, files = list(demo_visits(date.today())), []
    for swept in visits:
        table = HEADING + "".join(_rows("-".join(place), time, curve) for place, time, curve in swept)
        files.append(originals.keep(f"simulated-visit-{swept[0][1].year}.csv", io.BytesIO(table.encode())))
    with transaction.atomic():
        plant = Plant.objects.create(
            name=VISITED_PLANT_NAME,
            timezone=DEMO_TIMEZONE,
            simulated=True,
            commissioned=visits[0][0][1].date() - timedelta(days=30),
            yearly_yield=1700,
            price=0.09,
        )
        VisitSettings.objects.create(
            plant=plant, client="Simulated client", instrument="Simulated I-V tracer"
        )
        module_type = module_types.from_datasheet(plant, DEMO_STRING_DATASHEET)
        known = {"module_type": module_type, "series": DEMO_SERIES, "size_confirmed": True}
        for place, _, _ in visits[0]:
            plant.modules.create(name="-".join(place), inverter=place[0], combiner=place[1], **known)
        for file in files:
            intake.accept(plant, [file], Upload.Channel.COMMAND, "the simulator")
    return plant


def add_monitored_plant() -> Plant:
    """Add three inverters with four faults between them, and a shadow that is no fault."""
    today, days = date.today(), 540

    def since(ago: int, **fault: Any) -> String:
        return String(faults=(Fault(today - timedelta(days=ago), **fault),), yearly_loss=0.005)

    sound = String(yearly_loss=0.005)
    inverters = {
        "INV1": [sound, since(130, ohms=5), sound, sound],
        "INV2": [sound, sound, since(75, lost_substrings=3), since(days, lost_current=0.5, hours=(7, 9))],
        "INV3": [since(20, lost_current=1), sound, sound, since(50, lost_current=0.13), sound],
    }
    files = []
    for seed, (name, strings) in enumerate(inverters.items()):
        log = operate(strings, today - timedelta(days=days), days, np.random.default_rng(seed), minutes=30)
        numbers = range(1, len(strings) + 1)
        heading = "".join(f",PV{n} {what}" for what in ("voltage (V)", "current (A)") for n in numbers)
        rows = zip(log.time.astype(str), np.vstack([log.voltage, log.current]).T.tolist(), strict=True)
        table = "".join(f"{time},{','.join(map(str, values))}\n" for time, values in rows)
        content = f"Inverter: {name}\nTime{heading}\n{table}".encode()
        files.append(originals.keep(f"simulated-{name}.csv", io.BytesIO(content)))
    answers = {ANY_LAYOUT: {"series": str(sound.series)}}
    with transaction.atomic():
        plant = Plant.objects.create(name=MONITORED_PLANT_NAME, simulated=True, yearly_yield=1600, price=0.12)
        intake.accept(plant, files, Upload.Channel.COMMAND, "the simulator", answers=answers)
    return plant


def first_of_each_story(modules: Iterable[DemoModule], stories: Collection[Story]) -> list[DemoModule]:
    chosen: dict[Story, DemoModule] = {}
    for module in modules:
        if module.story in stories:
            chosen.setdefault(module.story, module)
    return list(chosen.values())


def _rows(name: str, time: datetime, curve: Curve) -> str:
    row = f"{name},{time:%Y-%m-%dT%H:%M:%SZ},%.3f,%.4f,{curve.irradiance:.0f},{curve.temperature:.1f}\n"
    return "".join(
        [row % point for point in zip(curve.voltage.tolist(), curve.current.tolist(), strict=True)]
    )
