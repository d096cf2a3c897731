import pytest

from hearthwatch.context.household import match_plate
from hearthwatch.domain.household import Vehicle
from hearthwatch.perception.enrichment.ocr import TextLine
from hearthwatch.perception.enrichment.plates import interpret
from hearthwatch.store.repositories import household

URL = "/api/household/vehicles"


async def test_a_plate_that_no_camera_could_read_is_refused_with_the_reason(product):
    reasons = {
        "???": "4 to 10 letters and digits",
        "A 1": "4 to 10 letters and digits",
        "AB12 CDE 34567": "4 to 10 letters and digits",
        "MYCAR": "at least one digit",
        "1234": "5 to 8",
        "Ж123ДЛ77": "Latin letters",
    }
    for plate, reason in reasons.items():
        reply = await product.http.post(URL, json={"name": "Van", "plate": plate})
        assert reply.status_code == 422, plate
        (problem,) = reply.json()["fields"]
        assert (problem["path"], reason in problem["message"]) == (["plate"], True)
    assert (await product.get("/api/household"))["vehicles"] == []


@pytest.mark.parametrize("plate", ["ab12 cde", "MÜ-AB 123", "123 456", "京A12345"])
async def test_a_plate_that_is_accepted_matches_when_it_is_read(product, plate):
    await product.send("POST", URL, {"name": "Van", "plate": plate})
    line = TextLine(text=plate.upper(), confidence=0.95, y=0.7, height=0.1)
    async with product.container.database.read() as session:
        found = await household.load_household(session)
    assert match_plate(interpret([[line]], has_plate=True).plate, found).name == "Van"


async def test_a_stored_plate_that_cannot_match_is_pointed_out_and_its_vehicle_can_be_edited(product):
    async with product.container.database.write() as session:
        path = f"{URL}/{await household.add_entry(session, 'vehicle', Vehicle(name='Van', plate='MYCAR'))}"
    await product.send("PUT", path, {"name": "Old van", "plate": "MYCAR"})
    (vehicle,) = (await product.get("/api/household"))["vehicles"]
    assert (vehicle["name"], "at least one digit" in vehicle["problem"]) == ("Old van", True)
    assert (await product.http.put(path, json={"name": "Van", "plate": "???"})).is_client_error
    await product.send("PUT", path, {"name": "Van", "plate": "MYCAR 1"})
    assert (await product.get("/api/household"))["vehicles"][0]["problem"] is None
