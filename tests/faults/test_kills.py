import signal

from tests.faults import drills
from tests.support.product import eventually, served


async def test_kill_9_at_random_moments_loses_nothing(tmp_path):
    assert (await drills.kills(tmp_path, 4, seed=1, latest_s=8)).shown >= 3


async def test_sigterm_hands_in_the_open_batch_with_its_clip(tmp_path, receiver):
    with served(media_root=drills.media_root_in(tmp_path)) as api:
        drills.set_up(api, receiver, cameras=1)
        [shown] = await eventually(api.events)
        api.process.send_signal(signal.SIGTERM)
        assert api.process.wait(30) == 0
        assert "Traceback" not in api.log_file.read_text()
    with served() as api:
        await eventually(lambda: api.get(f"/api/events/{shown['id']}")["status"] == "final")
        await eventually(lambda: api.get(f"/api/events/{shown['id']}")["clip_url"])
