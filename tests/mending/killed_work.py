"""Run in an installation: has each job done by a worker that is killed at its first write, its second, …"""
# ruff: noqa: E402

import os
import signal
from datetime import date
from itertools import count

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "pvportal.settings"
django.setup()

from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from pvportal.jobs import queue, runner
from pvportal.jobs.models import Job, Kind
from pvportal.mending import archiving, merging, moving_sweeps, purging, rereading, undoing
from pvportal.pipeline.steps import STEPS, work_off
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Sweep
from pvportal.uploads import originals
from tests.mending.helpers import few, held, named, read_all_again
from tests.support.plants import make_plant, upload


def work_until_write(fatal, lane):
    writes = count()

    def execute(run, sql, *arguments):
        result = run(sql, *arguments)
        if sql.startswith(("INSERT", "UPDATE", "DELETE")) and next(writes) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    with connection.execute_wrapper(execute):
        runner.run_next(STEPS, lane)


def kill_at_every_write(check=lambda: True):
    job = Job.objects.filter(kind__in=(Kind.CORRECT, Kind.PURGE))
    for kills in count():
        if not job.exists():
            assert kills > 5
            return
        # The cap on tries is for a job that kills its worker, which these do not.
        job.update(attempts=0, due=timezone.now().replace(year=2000))
        lane = job.get().lane
        connection.close()
        if (worker := os.fork()) == 0:
            work_until_write(kills, lane)
            os._exit(0)
        assert os.waitpid(worker, 0)[1] == signal.SIGKILL or not job.exists(), job.get().error
        queue.free_abandoned()
        assert check()


def sweeps(number):
    return lambda: Sweep.objects.count() == number


def main():
    call_command("migrate", verbosity=0)
    plant, other = make_plant(), make_plant("Other")
    upload(plant, few("A", [0, 1]), few("B", [2]))
    stray = upload(plant, few("C", [3]))
    upload(other, few("A", [0, 1]), few("B", [2]))

    merge = merging.ask(*named(plant, "A", "B"), "someone")
    kill_at_every_write(sweeps(7))
    assert held(plant) == {"B": 3, "C": 1}
    merge.refresh_from_db()
    undoing.ask(merge, "someone")
    kill_at_every_write(sweeps(7))
    assert held(plant) == {"A": 2, "B": 1, "C": 1}

    source, target = named(plant, "A", "B")
    moving_sweeps.ask(moving_sweeps.days(source, date(2026, 4, 1), date(2026, 4, 1)), target, "someone")
    kill_at_every_write(sweeps(7))
    assert held(plant) == {"A": 1, "B": 2, "C": 1}

    rereading.ask_to_move(stray, other, "someone")
    kill_at_every_write()
    assert (held(plant), held(other)) == ({"A": 1, "B": 2}, {"A": 2, "B": 1, "C": 1})

    rereading.ask_to_read_all(plant, plant.zone, "someone")
    kill_at_every_write()
    assert held(plant) == {"A": 1, "B": 2}
    assert plant.audit_entries.filter(action__contains=": done.").count() == 5

    archiving.delete(other, "someone")
    Plant.objects.filter(id=other.id).update(purge_after=timezone.now())
    purging.start_due()
    kill_at_every_write()
    work_off(other)
    assert list(Plant.objects.all()) == [plant]
    assert len(list(originals.folder().glob("*/*"))) == 1
    assert read_all_again(plant) == {"A": 1, "B": 2}


with queue.without_waking():
    main()
