from django.urls import include, path

from pvportal.dashboard.configuration import (
    archive,
    corrections,
    finding,
    many_modules,
    modules,
    people,
    plant,
    plant_copy,
    types,
)

_PLANT = "plants/<int:plant_id>/"
_SETTINGS = [
    path("", plant.general, name="settings"),
    path("verdicts/", plant.verdict_rules, name="verdict-settings"),
    path("method/", plant.method, name="method-settings"),
    path("imports/", plant.imports, name="import-settings"),
    path("audit/", plant.audit_log, name="audit"),
    path("types/", types.type_list, name="types"),
    path("types/new/", types.edit_type, name="type-new"),
    path("types/catalogue/", types.catalogue, name="type-catalogue"),
    path("types/<int:type_id>/", types.edit_type, name="type"),
    path("modules/", modules.module_list, name="module-list"),
    path("people/", people.people, name="people"),
    path("corrections/", corrections.correction_list, name="corrections"),
    path("archive/", archive.archive, name="archive"),
    path("backup/", plant_copy.download, name="plant-backup"),
]

urlpatterns = [
    path("find/", finding.find, name="find"),
    path("plants/new/", plant.new_plant, name="plant-new"),
    path(f"{_PLANT}modules/edit/", many_modules.edit_many, name="modules-edit"),
    path("plants/archived/", archive.archived_plants, name="archived-plants"),
    path(f"{_PLANT}modules/<int:module_id>/correct/", corrections.correct_module, name="module-correct"),
    path(f"{_PLANT}sweeps/<int:sweep_id>/move/", corrections.move_sweep, name="sweep-move"),
    path(f"{_PLANT}uploads/<int:upload_id>/move/", corrections.move_upload, name="upload-move"),
    path(f"{_PLANT}settings/", include(_SETTINGS)),
    path(f"{_PLANT}modules/<int:module_id>/settings/", modules.edit_module, name="module-settings"),
]
