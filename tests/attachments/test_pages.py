import io
import zipfile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from pvportal.attachments import keeping
from pvportal.inventory import maintenance
from pvportal.mending import archiving
from pvportal.plants.models import Role
from pvportal.uploads import originals
from tests.attachments.making import attach, pdf, photo
from tests.support.forms import forms_in
from tests.support.plants import FIRST_NOON, make_member


def gallery(module):
    return reverse("attachments", args=[module.plant_id, module.id])


def send(client, module, files, **fields):
    chosen = [SimpleUploadedFile(name, content, "image/jpeg") for name, content in files.items()]
    response = client.post(gallery(module), {"files": chosen, **fields}, follow=True)
    return "\n".join(map(str, response.context["messages"]))


def served(client, attachment, part, **headers):
    address = reverse(f"attachment-{part}", args=[attachment.module.plant_id, attachment.id])
    return client.get(address, headers=headers)


def test_each_bad_file_is_named_with_its_cause_and_the_others_are_kept(operator, module):
    bad = {
        "iphone.heic": (b"\0\0\0\x18ftypheic" + bytes(40), "HEIC photos cannot be read"),
        "drawing.jpg": (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "This is not a JPEG"),
        "empty.jpg": (b"", "This file is empty"),
        "cut.jpg": (photo(size=(900, 900))[:2000], "This file cannot be read"),
        "cut.pdf": (pdf()[:300], "This PDF is damaged"),
        "huge.pdf": (pdf() + bytes(keeping.MOST_BYTES), "This file is too large. It may have 25 MB"),
    }
    good = {"a.jpg": photo(), "copy.jpg": photo(), "locked.pdf": pdf(encrypt="secret")}
    said = send(operator, module, {name: content for name, (content, _) in bad.items()} | good)
    for name, (_, cause) in bad.items():
        assert f"{name} was not attached. {cause}" in said
    assert "copy.jpg is attached already" in said and "2 files are attached" in said
    assert [each.name for each in module.attachments.all()] == ["a.jpg", "locked.pdf"]
    assert len(list(originals.folder().glob("*/*"))) == 2


def test_files_past_the_limit_are_asked_for_again(operator, module):
    said = send(operator, module, {f"{number}.jpg": photo() + bytes(number) for number in range(22)})
    assert "Send the last 2 again, from 20.jpg on" in said and module.attachments.count() == 20


def test_a_file_comes_back_byte_for_byte_and_never_as_a_page(operator, module):
    radiometric = photo(size=(3200, 2400)) + b"<html>raw temperatures</html>"
    attachment = attach(module, radiometric, "C:\\photos\\hot\u202e.html")
    download, picture = (served(operator, attachment, part) for part in ("file", "picture"))
    assert download.getvalue() == radiometric
    assert download["Content-Disposition"] == 'attachment; filename="hot.html.jpg"'
    assert b"<html>" not in picture.content and Image.open(io.BytesIO(picture.content)).size == (1600, 1200)
    for response in (download, picture, served(operator, attachment, "thumbnail")):
        assert (response["Content-Type"], response["X-Content-Type-Options"]) == ("image/jpeg", "nosniff")
        assert "sandbox" in response["Content-Security-Policy"] and "private" in response["Cache-Control"]
    assert served(operator, attachment, "picture", if_none_match=picture["ETag"]).status_code == 304
    module.plant.memberships.all().delete()
    assert served(operator, attachment, "picture", if_none_match=picture["ETag"]).status_code == 404


def test_a_missing_file_is_said_to_be_so_and_returns_when_sent_again(operator, module):
    attachment = attach(module)
    originals.path_of(attachment.original).unlink()
    assert "missing from the server" in served(operator, attachment, "file").text
    assert served(operator, attachment, "picture").content == bytes(attachment.thumbnail)
    send(operator, module, {"again.jpg": photo()})
    assert served(operator, attachment, "file").getvalue() == photo()


def test_a_photo_cannot_be_given_to_another_strings_repair(operator, plant, module):
    other = plant.modules.create(name="S2")
    maintenance.log(plant, plant.modules.filter(id=other.id), "repair", FIRST_NOON)
    assert "no longer in the log" in send(operator, module, {"a.jpg": photo()}, repair=other.events.get().id)
    assert module.attachments.get().event is None


def test_viewers_and_archived_plants_show_photos_and_no_forms(client, plant, module):
    def forms_of(role):
        client.force_login(make_member(plant, role))
        fragment = client.get(gallery(module), headers={"HX-Request": "true"})
        assert "Burnt plug" in fragment.text and "<html" not in fragment.text
        return len(forms_in(fragment))

    attach(module, caption="Burnt plug")
    assert (forms_of(Role.VIEWER), forms_of(Role.OPERATOR)) == (0, 2)
    archiving.archive(plant, "someone")
    assert forms_of(Role.MANAGER) == 0


def test_the_plants_zip_has_the_files_and_a_list_of_them(client, plant, module):
    attachment = attach(module, caption="Burnt plug")
    client.force_login(make_member(plant, Role.MANAGER))
    copy = zipfile.ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    path = f"photos/s1/{attachment.id}-photo.jpg"
    assert copy.read(path) == photo()
    assert f"S1,{path},Burnt plug" in copy.read("photos.csv").decode()
