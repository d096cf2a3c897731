from tests.support.product import running

CAMERA = {"name": "Drive", "url": "rtsp://127.0.0.1:9/stream"}


async def test_options_are_kept_changed_one_by_one_and_cleared(database_url):
    options = {"rotate": 90, "aspect": "16:9", "pans": True, "not_a_person": [[0.1, 0.2, 0.3, 0.9]]}
    async with running(database_url=database_url) as product:
        path = f"/api/cameras/{(await product.send('POST', '/api/cameras', CAMERA | options))['id']}"
        await product.send("PATCH", path, {"name": "Gate"})
        assert options.items() <= (await product.get(path)).items()
        await product.send("PATCH", path, {"aspect": None, "pans": False})
        assert (options | {"aspect": None, "pans": False}).items() <= (await product.get(path)).items()


async def test_a_bad_option_is_refused_by_name(product):
    for option, value, cause in [
        ("rotate", 45, "0, 90, 180 or 270"),
        ("aspect", "wide", "such as 16:9"),
        ("aspect", "16:0", "such as 16:9"),
        ("aspect", "100:1", "between 1:4 and 4:1"),
        ("not_a_person", [[0.5, 0.5, 0.4, 2]], "from 0 to 1"),
    ]:
        reply = await product.http.post("/api/cameras", json=CAMERA | {option: value})
        assert reply.status_code == 422
        assert option in reply.json()["detail"]
        assert cause in reply.json()["detail"]


async def test_zones_and_spots_turn_with_the_picture(product):
    zone = {"name": "Door", "kind": "entry", "corners": [[0, 0], [0.5, 0], [0, 0.2]]}
    setup = CAMERA | {"zones": [zone], "not_a_person": [[0, 0, 0.5, 0.2]]}
    path = f"/api/cameras/{(await product.send('POST', '/api/cameras', setup))['id']}"
    turned = await product.send("PATCH", path, {"rotate": 90})
    assert turned["zones"][0]["corners"] == [[1, 0], [1, 0.5], [0.8, 0]]
    assert turned["not_a_person"] == [[0.8, 0, 1, 0.5]]
    zone |= {"id": turned["zones"][0]["id"], "is_door": False}
    assert setup.items() <= (await product.send("PATCH", path, {"rotate": 0})).items()
