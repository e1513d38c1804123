import io

from pypdf import PdfReader

from pvportal.api.models import ClaimReceipt
from tests.claims.making import sensed, with_serials
from tests.support.plants import make_plant


def test_a_claim_is_issued_once_listed_and_downloaded(api):
    sensed(api.plant, A={"lost_substrings": 1}, B={})
    with_serials(api.plant)

    def issue(**body):
        return api.client.post(f"{api.root}claims/", body, "application/json")

    foreign, own = make_plant("Other").modules.create(name="X").id, api.plant.modules.first().id
    for body in ({"batch": "B9"}, {"module_ids": [own, foreign]}, {"batch": "B7", "module_ids": [own]}):
        assert issue(**body).status_code == 422, body
    first, again = issue(batch="B7"), issue(batch="B7")
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    # As while the first request is still at work.
    ClaimReceipt.objects.update(claim=None)
    assert issue(batch="B7").status_code == 503
    assert issue(module_ids=[own]).json()["number"] == 2
    assert [claim["number"] for claim in api.everything("claims/")] == [1, 2]
    text = "".join(
        page.extract_text() for page in PdfReader(io.BytesIO(api.get("claims/1/pdf/").getvalue())).pages
    )
    assert "SN-A-1" in text and "SN-B-1" in text
    assert (
        api.get("claims/1/xlsx/").getvalue().startswith(b"PK") and api.get("claims/3/pdf/").status_code == 404
    )
