"""A program that holds a token."""

from datetime import timedelta

import numpy as np
from django.test import Client

from fitting.simulate import EXAMPLE_DATASHEET, Tracer, build_module, sweep
from pvportal.api import tokens
from pvportal.plants.models import Role
from tests.support.plants import FIRST_NOON, make_member


def simulated(module="A1", minute=0, **fields):
    panel, noise = build_module(EXAMPLE_DATASHEET), np.random.default_rng(minute)
    curve = sweep(panel, 900, 45, noise, tracer=Tracer(points=60))
    time = (FIRST_NOON + timedelta(minutes=minute)).isoformat()
    points = {"voltage": curve.voltage.tolist(), "current": curve.current.tolist()}
    return {"module": module, "time": time, **points, **fields}


class Caller:
    def __init__(self, plant, role=Role.OPERATOR):
        self.plant, self.root = plant, f"/api/v1/plants/{plant.id}/"
        self.maker = make_member(plant, Role.MANAGER, f"maker{plant.id}-{plant.tokens.count()}@example.org")
        self.secret = tokens.issue(plant, self.maker, f"{role.label} program", role)
        self.headers = {"Authorization": f"Bearer {self.secret}"}
        self.client = Client(enforce_csrf_checks=True, headers=self.headers)

    def get(self, path="", **query):
        return self.client.get(self.root + path, query)

    def post_json(self, body):
        return self.client.post(f"{self.root}sweeps/", body, content_type="application/json")

    def post_sweeps(self, *sweeps, **fields):
        return self.post_json({"sweeps": sweeps, **fields})

    def post_files(self, *files, **fields):
        return self.client.post(f"{self.root}uploads/", {"files": files, **fields})

    def everything(self, path, **query):
        items = []
        while True:
            page = self.get(path, **query).json()
            items += page["items"]
            if page["next_cursor"] is None:
                return items
            query["cursor"] = page["next_cursor"]
