from pvportal.plants.models.modules import (
    MaintenanceEvent,
    Module,
    ModuleAlias,
    ModuleType,
    Placement,
    SerialNumber,
)
from pvportal.plants.models.people import AuditEntry, Membership, Role
from pvportal.plants.models.plant import IS_STRING, NAME_LENGTH, HasThresholds, Plant, noun_for, validate_zone

__all__ = [
    "IS_STRING",
    "NAME_LENGTH",
    "AuditEntry",
    "HasThresholds",
    "MaintenanceEvent",
    "Membership",
    "Module",
    "ModuleAlias",
    "ModuleType",
    "Placement",
    "Plant",
    "Role",
    "SerialNumber",
    "noun_for",
    "validate_zone",
]
