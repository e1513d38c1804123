import argparse
import sys
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError
from django.db import DatabaseError, connections, transaction

from fitting.records import Datasheet
from pvportal import readers
from pvportal.dashboard.uploading import progress
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind
from pvportal.management.base import PortalCommand
from pvportal.offline.progress import Progress
from pvportal.pipeline import steps
from pvportal.pipeline.titles import job_titles
from pvportal.plants import module_types
from pvportal.plants.models import AuditEntry, ModuleType, Plant
from pvportal.plants.models.plant import is_likely_commissioning
from pvportal.sweeps.changes import modules_changed
from pvportal.sweeps.models import Sweep, Upload
from pvportal.uploads import intake
from pvportal.uploads.importing import MOST_REMARKS
from pvportal.uploads.settling import summary
from pvportal.uploads.settling.dates import is_future


class Command(PortalCommand):
    help = "Store sweeps, operating data or a module list from files, folders or ZIPs, and judge them."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument("--plant", required=True, metavar="NAME", help="created if it is new")
        parser.add_argument("--datasheet", metavar="FILE", help="JSON or .PAN: the type of untyped modules")
        parser.add_argument(
            "--timezone", metavar="Z", help="of a new plant, such as Europe/Helsinki; else UTC"
        )
        parser.add_argument(
            "--commissioned", type=_day, metavar="YYYY-MM-DD", help="the day on which the warranty starts"
        )
        readers.add_answer_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            path = options["datasheet"]
            datasheet = readers.read_datasheet(path, self.stderr.write) if path else None
        except readers.ReadError as error:
            raise CommandError(str(error)) from None
        plant = _plant(options["plant"].strip(), options["timezone"])
        sources = readers.sources_from_paths(options["files"])
        readable = [source for source in sources if self._can_open(source)]
        if not sources:
            raise CommandError("There is no file in " + ", ".join(options["files"]))
        if not readable:
            sys.exit(1)
        try:
            answers = readers.answers_from(argparse.Namespace(**options))
            intake.check_answers(answers)
            files = intake.keep_files(readable)
            plant = (
                plant
                if plant.id
                else Plant.objects.get_or_create(name=plant.name, defaults={"timezone": plant.timezone})[0]
            )
            with queue.without_waking():
                module_type = _set_up(plant, datasheet, options["commissioned"])
                upload = intake.accept(plant, files, Upload.Channel.COMMAND, "", module_type, answers)
            with Progress(_IngestProgress(upload).describe, connections.close_all):
                steps.work_off(plant)
        except intake.UploadError as error:
            raise CommandError(str(error)) from None
        except steps.Stalled as error:
            raise CommandError(f"{error} The files are kept: run this again to finish.") from None
        if not self._report(upload) or len(readable) < len(sources):
            sys.exit(1)

    def _can_open(self, source: readers.Source) -> bool:
        try:
            source.open().close()
        except OSError as error:
            self.stderr.write(f"{source.name}: cannot be opened: {error.strerror}")
            return False
        return True

    def _report(self, upload: Upload) -> bool:
        upload.refresh_from_db()
        for remark in upload.remarks.all():
            self.stderr.write(str(remark))
        if max(upload.refused, upload.unreadable_files, upload.skipped) > MOST_REMARKS:
            self.stderr.write(f"Only the first {MOST_REMARKS:,} of each kind are listed.")
        for question in summary.summed_up(upload):
            self.stderr.write(readers.describe(readers.Notice(upload.title, "open question", question)))
        failed = Job.objects.filter(plant_id=upload.plant_id, failed=True).exclude(kind=Kind.READ)
        for job in failed:
            self.stderr.write(f"The step “{job_titles()[job.kind]}” keeps failing: {job.error}")
        self.stdout.write(
            f"{upload.plant}: {upload.stored} stored, {upload.duplicates} duplicate, "
            f"{upload.refused} refused, {upload.unreadable_files} files not read, {upload.skipped} skipped"
        )
        if (kind := upload.module_type) and upload.plant.modules.exists() and not kind.modules.exists():
            self.stderr.write(
                f"No module has the type “{kind}”: --datasheet applies only to modules without a type. "
                "Change their type, or its values and warranty, in the plant's settings."
            )
        if upload.plant.modules.filter(module_type=None).exists():
            self.stderr.write("Some modules have no type. With --datasheet their verdicts are surer.")
        return not upload.unreadable_files and not failed


class _IngestProgress:
    """Describes the progress from the database, since a running server may do some of the work."""

    def __init__(self, upload: Upload) -> None:
        self._id = upload.id
        self._modules: int | None = None

    def describe(self) -> str:
        try:
            upload = Upload.objects.get(id=self._id)
            if upload.busy:
                percent = progress.context(upload, upload.state)["percent"]
                return f"Reading: {upload.stored:,} stored" + (f", {percent} %" if percent else "")
            if self._modules is None:
                sweeps = Sweep.objects.filter(original__upload=upload)
                self._modules = sweeps.values("module_id").order_by().distinct().count()
            left = Job.objects.filter(plant_id=upload.plant_id, kind=Kind.REFRESH, failed=False).count()
        except (DatabaseError, OSError, Upload.DoesNotExist):
            return "Working"  # The work itself meets the same fault, and reports it.
        self._modules = max(self._modules, left)
        if not left:
            return "Comparing the modules"
        return f"Assessing: {self._modules - left:,} of {self._modules:,} modules"


def _day(text: str) -> date:
    with suppress(ValueError):
        if is_future(day := date.fromisoformat(text)):
            raise argparse.ArgumentTypeError(f"{day} is in the future. Check the year, or leave it out.")
        if is_likely_commissioning(day):
            return day
    raise argparse.ArgumentTypeError(f"“{text}” is not a likely date. Write it as 2021-06-30.")


@transaction.atomic
def _set_up(plant: Plant, datasheet: Datasheet | None, commissioned: date | None) -> ModuleType | None:
    """Store what the command says of the plant and its type. Return the type."""
    if commissioned and _fill_in(plant, {"commissioned": commissioned}):
        modules_changed(plant, plant.modules.all())
    if datasheet is None:
        return None
    module_type = module_types.from_datasheet(plant, datasheet)
    if _fill_in(module_type, module_types.warranty_in_percent(datasheet)):
        modules_changed(plant, plant.modules.all())
    return module_type


def _fill_in(owner: Plant | ModuleType, values: Mapping[str, object]) -> bool:
    """Store those of the values that it lacks, and tell whether there were any. Refuse to change one."""
    new = {name: value for name, value in values.items() if getattr(owner, name) != value}
    for name, value in new.items():
        label, unit = ("the commissioning date", "") if name == "commissioned" else (name, " %")
        if (stored := getattr(owner, name)) is not None:
            raise CommandError(
                f"“{owner}” has {label} {stored}{unit}, not {value}{unit}. Leave it out, or change it in the "
                "plant's settings."
            )
        setattr(owner, name, value)
        plant = owner if isinstance(owner, Plant) else owner.plant
        AuditEntry.record(plant, "command line", f"Changed {owner}: {label} from empty to {value}{unit}")
    owner.save(update_fields=new)
    return bool(new)


def _plant(name: str, zone: str | None) -> Plant:
    """Return the plant. A new one is unsaved, so that a failed command leaves no empty plant."""
    plant = Plant.objects.filter(name=name).first()
    if plant and plant.archived:
        raise CommandError(f"“{name}” is archived. Bring it back in its settings to upload to it.")
    if plant and zone and zone != plant.timezone:
        raise CommandError(
            f"“{name}” has the time zone {plant.timezone}, not {zone}. Leave --timezone out, "
            "or change the zone in the plant's settings."
        )
    if plant is None:
        plant = Plant(name=name, timezone=zone or "UTC")
        try:
            plant.full_clean(validate_unique=False)
        except ValidationError as error:
            raise CommandError(
                " ".join(f"{k}: {' '.join(v)}" for k, v in error.message_dict.items())
            ) from None
    return plant
