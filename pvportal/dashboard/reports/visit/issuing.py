"""Makes a visit's report, and keeps those that are issued."""

from django.db import IntegrityError, transaction
from django.db.models import Max

from pvportal.dashboard.reports.visit.contents import Contents
from pvportal.dashboard.reports.visit.pdf import visit_pdf
from pvportal.dashboard.reports.visit.workbook import visit_xlsx
from pvportal.plants.models import AuditEntry
from pvportal.visits.models import IssuedReport, Visit, VisitSettings


def unnumbered(visit: Visit, kind: str, label: str = "") -> bytes:
    """`kind` is "pdf" or "xlsx". Nothing is kept."""
    return (visit_pdf if kind == "pdf" else visit_xlsx)(Contents(visit, VisitSettings.of(visit.plant), label))


def issue(visit: Visit, by: object) -> IssuedReport:
    """The files are made outside any transaction, since that can take seconds."""
    plant = visit.plant
    while True:
        number = (plant.issued_reports.aggregate(last=Max("number"))["last"] or 0) + 1
        contents = Contents(visit, VisitSettings.of(plant), f"No. {number}")
        report = IssuedReport(plant=plant, visit=visit, number=number, title=str(visit), by=str(by)[:254])
        report.fingerprint, report.dates = visit.fingerprint, visit.dates
        report.pdf, report.xlsx = visit_pdf(contents), visit_xlsx(contents)
        try:
            with transaction.atomic():
                report.save()
                AuditEntry.record(plant, by, f"Issued report {number}: {visit}")
            return report
        except IntegrityError:
            # Someone else took the number meanwhile.
            if not plant.issued_reports.filter(number=number).exists():
                raise
