"""Simulated exports, and what the portal holds of them."""

import io
import json
from datetime import date

import numpy as np
from django.core.management import call_command

from fitting.simulate.operating import Fault, String, operate
from pvportal.operating.models import Operation
from pvportal.pipeline.steps import work_off

FIRST = date(2025, 4, 1)


def day(number):
    return date.fromordinal(FIRST.toordinal() + number)


def faulty(start, **fault):
    return String(faults=(Fault(day(start), **fault),))


def logged(inverters, days, minutes=30):
    """Map each inverter's name to its log. A number stands for so many sound strings."""
    strings = {name: [String()] * each if isinstance(each, int) else each for name, each in inverters.items()}
    return {
        name: operate(own, FIRST, days, np.random.default_rng(n), minutes=minutes)
        for n, (name, own) in enumerate(strings.items())
    }


def export(logs, start=0, stop=None):
    """A wide table of the days from `start` to `stop`, which may be fractions."""
    time = next(iter(logs.values())).time
    age = (time - time[0]) / np.timedelta64(1, "D")
    rows = (age >= start) & (age < (stop or np.inf))
    heading, columns = ["Time"], [time[rows].astype(str)]
    for name, log in logs.items():
        for n, (voltage, current) in enumerate(zip(log.voltage, log.current, strict=True), 1):
            heading += [f"{name} PV{n} voltage (V)", f"{name} PV{n} current (A)"]
            columns += [voltage[rows].astype(str), current[rows].astype(str)]
    return "\n".join(map(",".join, [heading, *zip(*columns, strict=True)])) + "\n"


def readings(plant):
    """Once all work is done: how many readings each module has."""
    work_off(plant)
    return dict(Operation.objects.filter(module__plant=plant).values_list("module__name", "readings"))


def status(plant):
    """Once all work is done: the rows of `status --json`, by name."""
    work_off(plant)
    call_command("status", "--plant", plant.name, "--json", stdout=(printed := io.StringIO()))
    return {row["module"]: row for row in map(json.loads, printed.getvalue().splitlines())}


def operation(plant, name):
    return Operation.objects.get(module__plant=plant, module__name=name)
