"""Lists the public surface, one entry a line: python -m tests.releases.surface > tests/releases/X.surface.txt

A release's list is written once. Every later release must still have each of its lines.
"""

import dataclasses
import enum
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

import django

ROOT = Path(__file__).parents[2]
PACKAGES = ("fitting", "fitting.verdicts", "fitting.simulate", "fitting.simulate.demo", "fitting.impedance")


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        yield f"argument {name} {parameter.name} {position}"
        if parameter.default is not parameter.empty:
            yield f"optional {name} {parameter.name}"
    required = [p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty]
    yield f"requires {name} {' '.join(required)}".strip()


def _library():
    for package in map(import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            yield f"name {name}"
            if isinstance(value, enum.EnumType):
                yield from (f"member {name}.{member.name} {member.value}" for member in value)
            elif callable(value):
                yield from _parameters(name, value)
                if dataclasses.is_dataclass(value):
                    yield from (f"attribute {name}.{key}" for key in vars(value) if key[0] != "_")
            elif isinstance(value, tuple | dict):
                yield from (f"item {name} {item}" for item in value)


def _commands():
    from django.core.management import get_commands, load_command_class

    for name, app in get_commands().items():
        if app == "pvportal":
            yield f"command {name}"
            for action in load_command_class(app, name).create_parser("manage.py", name)._actions:
                yield from (f"option {name} {flag}" for flag in action.option_strings)


def _routes(patterns, prefix=""):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from _routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield f"route /{re.sub(r'<(int:|str:|path:)?[^>]*>', '<>', prefix + str(pattern.pattern))}"


def _api():
    from pvportal.api.v1 import api

    schema = api.get_openapi_schema()
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            yield f"operation {method} {path} {operation['operationId']}"
            yield from (f"parameter {method} {path} {each['name']}" for each in operation["parameters"])
    for name, record in schema["components"]["schemas"].items():
        yield from (f"field {name}.{field}" for field in record.get("properties", ()))


def _variables():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pvportal").rglob("*.py"))
    documented = (ROOT / "docs" / "running.md").read_text(encoding="utf-8")
    names = re.findall(r'"(PVPORTAL_[A-Z_]+|[A-Z]+_URL)"', source)
    return (f"variable {name}" for name in names if f"`{name}`" in documented)


def surface():
    from django.urls import get_resolver

    return {*_library(), *_commands(), *_routes(get_resolver().url_patterns), *_api(), *_variables()}


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    print("\n".join(sorted(surface())))
