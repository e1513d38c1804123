"""Says which part of the manual explains each screen, for the masthead's Help link."""

CONTENTS = ""
# By the route's name, where a screen differs from the rest of its package.
OF_ROUTE = {
    "accept-baseline": "alerts#after-a-repair",
    "alert": "alerts#answering-an-alert",
    "archive": "managing#archive-or-delete",
    "archived-plants": "managing#archive-or-delete",
    "corrections": "managing#undo",
    "everyone": "running#people",
    "find": "managing#serial-numbers-and-coordinates",
    "import-settings": "formats#questions",
    "mail": "alerts#delivery",
    "method-settings": "methods",
    "module-correct": "managing#merge",
    "module-list": "formats#module-lists",
    "module-settings": "managing",
    "modules-edit": "managing",
    "outbox": "alerts#delivery",
    "own-tokens": "api#tokens",
    "subscriptions": "alerts#getting-mail",
    "sweep-move": "managing#move-measurements",
    "tokens": "api#tokens",
    "type": "formats#datasheets",
    "type-new": "formats#datasheets",
    "types": "formats#datasheets",
    "unsubscribe": "alerts#getting-mail",
    "upload-columns": "formats#any-other-tracer-or-script",
    "upload-move": "managing#move-an-upload",
    "uploads": "formats",
    "verdict-settings": "verdicts#the-limits",
    "visit": "visits#2-read-the-results",
    "visit-on-site": "visits#3-before-you-leave-the-site",
    "visit-report": "visits#4-hand-over-the-report",
    "webhooks": "webhooks",
}
# By the package that holds the view. The innermost one counts.
OF_PACKAGE = {
    "django.contrib.auth": CONTENTS,
    "pvportal.accounts": CONTENTS,
    "pvportal.api": "api",
    "pvportal.dashboard.alerting": "alerts",
    "pvportal.dashboard.configuration": "guide#setting-up-a-plant",
    "pvportal.dashboard.fleet": "guide#the-fleet",
    "pvportal.dashboard.manual": CONTENTS,
    "pvportal.dashboard.module": "guide#a-module",
    "pvportal.dashboard.photos": "managing#photos-and-pdfs",
    "pvportal.dashboard.planner": "guide#the-sweep-planner",
    "pvportal.dashboard.plant": "guide#a-plant",
    "pvportal.dashboard.reports": "reports",
    "pvportal.dashboard.reports.claim": "reports#a-warranty-claim",
    "pvportal.dashboard.sweep": "guide#a-sweep",
    "pvportal.dashboard.uploading": "guide#an-uploads-questions",
    "pvportal.dashboard.visit": "visits",
    "pvportal.dashboard.work": "alerts#the-work-list",
    "pvportal.operating": "operating#reading-the-pages",
    "pvportal.spectra": "impedance",
    "pvportal.supervision": "running#monitoring",
    "pvportal.threepoint": "three-points",
}


def part_for(route: str | None, view_module: str) -> str | None:
    """Return the part, such as "guide#a-sweep", or None if neither the route nor its package has one."""
    if route in OF_ROUTE:
        return OF_ROUTE[route]
    while view_module and view_module not in OF_PACKAGE:
        view_module = view_module.rpartition(".")[0]
    return OF_PACKAGE.get(view_module)
