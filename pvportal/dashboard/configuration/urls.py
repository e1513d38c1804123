from django.urls import include, path

from pvportal.dashboard.configuration import many_modules, modules, people, plant, types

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
]

urlpatterns = [
    path("plants/new/", plant.new_plant, name="plant-new"),
    path("plants/<int:plant_id>/modules/edit/", many_modules.edit_many, name="modules-edit"),
    path("plants/<int:plant_id>/settings/", include(_SETTINGS)),
    path(
        "plants/<int:plant_id>/modules/<int:module_id>/settings/", modules.edit_module, name="module-settings"
    ),
]
