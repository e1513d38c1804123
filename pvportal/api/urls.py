from django.contrib.auth.decorators import login_not_required
from django.urls import URLPattern, path, re_path

from pvportal.api import views
from pvportal.api.v1 import api

_routes = api.urls
# These ask for a token instead of a session. Ninja's own root is there only to be reversed.
for _route in _routes[0]:
    if isinstance(_route, URLPattern) and _route.name != "api-root":
        login_not_required(_route.callback)

urlpatterns = [
    path("plants/<int:plant_id>/settings/tokens/", views.token_list, name="tokens"),
    path(
        "plants/<int:plant_id>/settings/tokens/<int:token_id>/revoke/",
        views.revoke_token,
        name="token-revoke",
    ),
    path("account/tokens/", views.own_tokens, name="own-tokens"),
    path("account/tokens/<int:token_id>/revoke/", views.revoke_own_token, name="own-token-revoke"),
    path("api/v1/docs/", views.reference, name="api-docs"),
    path("api/v1/openapi.json", views.openapi, name="api-schema"),
    path("api/v1/", _routes),
    re_path(r"^api/(?!v1/docs$)", views.no_such_route),
]
