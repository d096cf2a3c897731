import pytest

from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.domain.errors import SettingsError
from hearthwatch.runtime.health import heartbeat
from hearthwatch.runtime.health.heartbeat import Heartbeat, HeartbeatSetup
from hearthwatch.store.repositories import channels
from tests.support.product import eventually, running, settings_for


def watched():
    return None


async def test_it_calls_once_a_minute_however_often_it_is_asked(container, receiver, monkeypatch):
    beating = Heartbeat(settings_for(heartbeat_url=f"{receiver.url}?key=s3cr3t"), container.database)
    for second in range(0, 181, 7):
        monkeypatch.setattr(heartbeat, "time", type("Clock", (), {"monotonic": lambda at=second: at}))
        await beating.beat(watched)
    assert [request.path for request in receiver.taken] == ["/hook?key=s3cr3t"] * 3


async def test_it_is_withheld_while_no_channel_takes_alerts(container, receiver):
    async with container.database.write() as session:
        channel = await channels.add_channel(session, ChannelSetup(**receiver.channel()))
        await channels.record_attempt(session, channel.id, "It cannot be reached")
    beating = Heartbeat(settings_for(), container.database)
    await beating.choose(HeartbeatSetup(url=receiver.url))
    await beating.beat(watched)
    assert (receiver.tried, (await beating.view()).withheld) == ([], "No channel takes alerts")


async def test_the_page_sets_it_and_no_reply_or_log_repeats_its_address(receiver, tmp_path, caplog):
    (tmp_path / "uploads").mkdir()
    async with running(media_root=tmp_path) as product:
        replies = [await product.send("PUT", "/api/heartbeat", {"url": f" {receiver.url}/s3cr3t "})]

        async def said(key):
            replies.append(await product.get("/api/heartbeat"))
            return replies[-1][key]

        await eventually(lambda: said("withheld"))
        assert receiver.tried == []  # A house without a camera is not watched.
        receiver.status = 404
        await product.send("POST", "/api/cameras", {"name": "Gate", "url": "uploads"})
        assert await eventually(lambda: said("problem")) == "127.0.0.1 answered 404 Not Found"
        replies.append(await product.get("/api/health"))
        assert "heartbeat" in [problem["part"] for problem in replies[-1]["problems"]]
        refusal = await product.http.put("/api/heartbeat", json={"url": "ftp://host.invalid/s3cr3t"})
        assert refusal.status_code == 422
        assert "s3cr3t" not in f"{replies} {refusal.text} {caplog.text}"
        assert (await product.send("PUT", "/api/heartbeat", {"url": None}))["host"] is None


@pytest.mark.parametrize("url", ["host.invalid/s3cr3t", "https://", "http://host.invalid:s3cr3t/"])
def test_a_bad_address_in_the_settings_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError, match=r"^HEARTHWATCH_HEARTBEAT_URL: must be a whole address [^3]*$"):
        settings_for(heartbeat_url=url)
