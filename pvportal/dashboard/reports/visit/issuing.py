"""Makes a visit's report, and keeps those that are issued."""

from pvportal.dashboard.reports.visit.contents import Contents
from pvportal.dashboard.reports.visit.pdf import visit_pdf
from pvportal.dashboard.reports.visit.workbook import visit_xlsx
from pvportal.visits.models import IssuedReport, Visit, VisitSettings


def unnumbered(visit: Visit, kind: str, label: str = "") -> bytes:
    """`kind` is "pdf" or "xlsx". Nothing is kept."""
    return (visit_pdf if kind == "pdf" else visit_xlsx)(Contents(visit, VisitSettings.of(visit.plant), label))


def issue(visit: Visit, by: object) -> IssuedReport:
    def make(label: str) -> tuple[bytes, bytes]:
        contents = Contents(visit, VisitSettings.of(visit.plant), label)
        return visit_pdf(contents), visit_xlsx(contents)

    report = IssuedReport(plant=visit.plant, visit=visit, title=str(visit))
    report.fingerprint, report.dates = visit.fingerprint, visit.dates
    report.issue(visit.plant, by, make)
    return report
