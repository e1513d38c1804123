"""The screen that settles an upload, filled in as a browser would."""

from html.parser import HTMLParser

from pvportal.pipeline.steps import work_off
from tests.support.bare_files import MORNING, bare_files, saved_in_a_zip, upload_zip


class Screen(HTMLParser):
    """`fields` is what a browser would send of the form."""

    def __init__(self, client, upload, text=None):
        super().__init__()
        self.client, self.upload, self.fields, self.select = client, upload, {}, None
        self.text = text or client.get(upload.get_absolute_url()).text
        self.feed(self.text.partition('id="settle"')[2].partition("</form>")[0])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "select":
            self.select = given["name"]
        elif tag == "option" and self.select and ("selected" in given or self.select not in self.fields):
            self.fields[self.select] = given["value"]
        elif tag == "input" and given.get("type") != "file":
            ticked = given.get("type") in ("checkbox", "radio")
            if "checked" in given or not ticked:
                self.fields[given["name"]] = given.get("value", "on" if ticked else "")

    def send(self, changes):
        sent = {name: value for name, value in (self.fields | changes).items() if value is not None}
        return self.client.post(f"{self.upload.get_absolute_url()}again/", sent)

    def press(self, changes):
        return Screen(self.client, self.upload, self.send(changes).text)

    def accept(self, changes=()):
        response = self.send({**dict(changes), "accept": "yes"})
        assert response.status_code == 302
        work_off(self.upload.plant)
        self.upload.refresh_from_db()
        return response.url


def screen_for(client, plant, pattern="Inv1/CB1/String{}.csv", start=MORNING, apart=180, **strings):
    return Screen(client, upload_zip(plant, saved_in_a_zip(bare_files(pattern, **strings), start, apart)))
