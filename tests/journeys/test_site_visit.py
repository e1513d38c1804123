"""A new user's first job: from an empty portal and a ZIP of bare files to the client's report."""

import io
import json
import re
import zipfile
from statistics import median

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.needs import shared_data
from tests.support.browser import assert_accessible, create_first_account

MOST_CLICKS = 8


class User:
    """Everything that is done after the files are dropped goes through here, and is counted."""

    def __init__(self, page):
        self.page, self.clicks = page, 0

    def click(self, target):
        self.clicks += 1
        target.click()

    def choose_file(self, target, path):
        with self.page.expect_file_chooser() as opened:
            self.click(target)
        self.clicks += 1
        opened.value.set_files(path)


def watts_lost(archive):
    """Of each string, in its sweep's own weather: against the strings swept just before and after it."""
    with zipfile.ZipFile(archive) as files:
        names = [each.filename for each in sorted(files.infolist(), key=lambda each: each.date_time)]
        tables = [np.loadtxt(io.BytesIO(files.read(name)), delimiter=",", skiprows=1) for name in names]
    powers = [table.prod(axis=1).max() for table in tables]
    beside = [median(powers[max(n - 2, 0) : n] + powers[n + 1 : n + 3]) for n in range(len(powers))]
    return {
        name.removesuffix(".csv").replace("/", "-"): sound - own
        for name, sound, own in zip(names, beside, powers, strict=True)
    }
