"""Fills the demo's own data folder with a simulated plant, by uploading it like any other."""

import io
from collections.abc import Iterator
from datetime import date, timedelta

from django.contrib.auth.models import User
from django.db import transaction

from fitting.simulate.demo import DEMO_DATASHEET, DEMO_TIMEZONE, DemoModule, demo_modules
from pvportal.accounts.links import DEMO_USER
from pvportal.alerts.subscriptions import subscribe
from pvportal.jobs import queue
from pvportal.plants import module_types
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import evidence, originals, uploads
from pvportal.sweeps.models import Upload

PLANT_NAME = "Simulated plant"


def populate() -> None:
    if Plant.objects.filter(name=PLANT_NAME).exists():
        return
    with transaction.atomic(), queue.without_waking():
        User.objects.create_superuser(DEMO_USER, DEMO_USER)
        plant = Plant.objects.create(
            name=PLANT_NAME, timezone=DEMO_TIMEZONE, simulated=True, yearly_yield=1650, price=0.11
        )
        module_type = module_types.from_datasheet(plant, DEMO_DATASHEET)
        subscribe(plant, DEMO_USER)
        files: dict[str, list[originals.Kept]] = {}
        last_day = date.today() - timedelta(days=1)
        modules = list(demo_modules(last_day))
        for module in modules:
            inverter, combiner = module.path
            Module.objects.create(
                plant=plant, name=module.name, inverter=inverter, combiner=combiner, module_type=module_type
            )
            table = io.BytesIO("".join(_lines(module)).encode())
            files.setdefault(inverter, []).append(originals.keep(f"simulated-{module.name}.csv", table))
        for kind in evidence.kinds():
            made = kind.demo_files(modules, last_day)
            files[kind.name] = [originals.keep(name, io.BytesIO(made[name])) for name in made]
        for group in files.values():
            uploads.accept(plant, group, Upload.Channel.COMMAND, "the simulator")


def _lines(module: DemoModule) -> Iterator[str]:
    yield "module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c\n"
    for time, curve in module.sweeps:
        sensors = f"{curve.irradiance:.0f},{curve.temperature:.1f}"
        row = f"{module.name},{time:%Y-%m-%dT%H:%M:%SZ},%.3f,%.4f,{sensors}\n"
        yield "".join(
            [row % point for point in zip(curve.voltage.tolist(), curve.current.tolist(), strict=True)]
        )
