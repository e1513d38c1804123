from datetime import date, timedelta

import numpy as np

from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from tests.support.plants import FIRST_NOON, upload_files

WARRANTY = {"commissioned": date(2023, 4, 1), "warranty_first_year": 2, "warranty_per_year": 0.5}


def sensed(plant, series=1, dated=True, light=900, heat=45, **modules):
    """Upload one simulated sweep with sensor readings for each module. Its value is its faults."""
    panel, noise = build_module(EXAMPLE_DATASHEET), np.random.default_rng(0)
    lines = [f"module,{'timestamp,' * dated}voltage_v,current_a,irradiance_w_m2,temperature_c"]
    for place, (name, faults) in enumerate(modules.items()):
        curve = sweep(panel, light, heat, noise, tracer=Tracer(points=60), faults=Faults(**faults))
        time = f"{FIRST_NOON + timedelta(seconds=5 * place):%Y-%m-%dT%H:%M:%SZ}," * dated
        points = zip(curve.voltage * series, curve.current, strict=True)
        lines += [f"{name},{time}{voltage:.4f},{current:.4f},{light},{heat}" for voltage, current in points]
        if series > 1:
            plant.modules.create(
                name=name, series=series, size_confirmed=True, module_type=plant.module_types.get()
            )
    upload_files(plant, {"sweeps.csv": "\n".join(lines)})


def with_serials(plant):
    plant.modules.update(batch="B7")
    for module in plant.modules.all():
        for place in range(module.series):
            module.serial_numbers.create(number=f"SN-{module.name}-{place + 1}")
    return plant


def add_claim(plant, module, name):
    """Return the ids that its routes need."""
    module.serial_numbers.create(number=f"{name} serial", batch=f"{name} batch")
    kept = plant.issued_claims.create(number=1, title=name, pdf=name.encode(), xlsx=name.encode())
    return {"number": kept.number}
