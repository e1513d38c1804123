"""A signed-in operator of a running portal, without a browser."""

import requests

from tests.support.browser import PASSWORD


class Operator:
    def __init__(self, portal):
        self.portal, self.session = portal, requests.Session()
        self.session.trust_env = False
        link = portal.one_time_link()
        self.session.get(link)
        self.post(link.removeprefix(portal.url), email="first@example.org", password=PASSWORD, again=PASSWORD)

    def get(self, path):
        return self.session.get(self.portal.url + path, timeout=120)

    def post(self, path, files=None, **data):
        headers = {"X-CSRFToken": self.session.cookies["csrftoken"], "Accept": "application/json"}
        url = self.portal.url + path
        return self.session.post(url, data, files=files, headers=headers, allow_redirects=False, timeout=120)

    def upload(self, content, name="sweeps.csv", plant=1):
        return self.post(f"/plants/{plant}/uploads/new/", files={"files": (name, content)}).json()
