from tests.support.experiments import by_version, visits
from tests.support.product import eventually, running
from tests.support.scripted_model import verdict
from tests.support.visits import add_camera


async def test_from_a_shadow_to_a_promotion_and_back_over_a_restart(scripted_model):
    scripted_model.default = by_version(verdict(10), verdict(35))
    scripted_model.routes["/props"]["modalities"]["vision"] = False  # Or its verdict would be the caption.
    async with running(nemotron_url=scripted_model.url) as product:
        camera = await add_camera(product.container)
        shadow = await product.send("POST", "/api/experiments", {"kind": "shadow", "version": "calibrated"})
        (event,) = await visits(product.container, camera, 1)
        (trial,) = await eventually(lambda: product.get(f"/api/experiments/{shadow['id']}/trials"))
        assert (trial["event_id"], trial["control"]["score"], trial["candidate"]["score"]) == (
            event.id,
            10,
            35,
        )
        (gap,) = (await product.get(f"/api/experiments/{shadow['id']}"))["disagreements"]
        assert (await product.http.get(gap["event"]["snapshot_url"])).headers["content-type"] == "image/jpeg"
        await product.send("POST", f"/api/experiments/{shadow['id']}/stop")
        test = await product.send("POST", "/api/experiments", {"kind": "ab", "version": 2})
        assert (await product.send("PATCH", f"/api/experiments/{test['id']}", {"share": 0.5}))["share"] == 0.5
        await product.send("POST", f"/api/experiments/{test['id']}/promote")
    async with running(nemotron_url=scripted_model.url) as product:
        assert (await visits(product.container, camera, 1, first_day=1))[0].prompt_version == 2
        assert (await product.send("POST", "/api/experiments/roll-back"))["version"] == 1
        toggles = (await product.get("/api/experiments"))["toggles"]
    assert [each["action"] for each in reversed(toggles)] == [
        "start",
        "stop",
        "start",
        "share",
        "promote",
        "roll_back",
    ]
    assert {each["actor"] for each in toggles} == {"the API, with the token in the settings"}


async def test_refusals_name_their_cause_and_change_nothing(dead_url):
    async with running(read_token="reads") as product:
        await product.send("POST", "/api/experiments", {"kind": "shadow", "version": 2})
        for method, path, body, status, words in [
            ("POST", "experiments", {"kind": "ab", "version": 2}, 409, "shadow 1 is running"),
            ("POST", "experiments", {"kind": "replay", "version": 9}, 422, "no prompt version 9"),
            ("POST", "experiments", {"kind": "replay"}, 422, "live already"),
            ("POST", "experiments", {"kind": "ab", "version": 2, "share": 10}, 422, "share"),
            ("POST", "experiments", {"kind": "ab", "version": 2, "shar": 1}, 422, "shar"),
            ("POST", "experiments", {"kind": "ab", "url": dead_url}, 422, "cannot be reached"),
            (
                "POST",
                "experiments",
                {"kind": "ab", "url": dead_url.replace("//", "//me:pw@")},
                422,
                "no password",
            ),
            ("PATCH", "experiments/1", {"share": 0.5}, 422, "Only an A/B test"),
            ("POST", "experiments/7/promote", None, 404, "no experiment 7"),
            ("POST", "prompts", {"name": "a", "system": "s", "user": "{{ nothing }}"}, 422, "nothing"),
            ("POST", "prompts", {"name": "../a", "system": "s", "user": "{{ template }}"}, 422, "name"),
        ]:
            reply = await product.http.request(method, f"/api/{path}", json=body)
            assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text
        reader = {"Authorization": "Bearer reads"}
        assert (await product.http.post("/api/experiments/1/stop", headers=reader)).status_code == 403
        standing = await product.get("/api/experiments")
        assert (len(standing["toggles"]), len(standing["versions"])) == (1, 2)
        added = await product.send(
            "POST", "/api/prompts", {"name": "a", "system": "s", "user": "{{ template }}"}
        )
        stored = await product.get("/api/prompts/3")
    assert "fight: Are people fighting?" in stored.pop("questions")
    assert "ordinary: two people hugging" in stored.pop("sentences")
    assert stored == added | {"system": "s", "user": "{{ template }}"}
