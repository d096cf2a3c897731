import hashlib
import io
import zipfile
from datetime import timedelta

import av

from tests.browser.visitor import AWKWARD
from tests.support.recorded import put_on_record, span
from tests.support.visits import NIGHT, add_camera, analysed
from tests.video.making import drawn, index_of, write_video


async def test_one_zip_has_named_videos_a_page_of_events_and_gaps_and_checksums(product, tmp_path):
    await product.send("PATCH", "/api/home", {"time_zone": "Europe/Berlin"})
    names = ("Drive", f"../{AWKWARD}", "Idle")
    drive, odd, idle = [await add_camera(product.container, name) for name in names]
    plain = write_video(tmp_path / "a.mp4", drawn(40), fps=2)
    await put_on_record(product.container, drive, NIGHT, plain, plain)
    await put_on_record(product.container, drive, NIGHT + timedelta(minutes=1), plain)
    await put_on_record(
        product.container, odd, NIGHT, write_video(tmp_path / "b.mp4", drawn(40), fps=2, codec="libx265")
    )
    event = await analysed(product.container, drive, NIGHT + timedelta(seconds=12))
    query = dict(zip(("from", "to"), (each.isoformat() for each in span(10, 70)), strict=True))

    reply = await product.http.get(
        "/api/export.zip", params=query | {"camera_id": [drive.id, odd.id, idle.id]}
    )
    assert 'filename="Hearthwatch 2026-01-13 03.00.10.zip"' in reply.headers["content-disposition"]
    archive = zipfile.ZipFile(io.BytesIO(reply.content))
    first, second, picture, other, *_ = listed = archive.namelist()
    assert listed == [
        *("Drive 2026-01-13 03.00.10.mp4", "Drive 2026-01-13 03.01.00.mp4", "Drive 2026-01-13 03.00.12.jpg"),
        *("=1+1 b x b 2026-01-13 03.00.10.mp4", "index.html", "SHA256SUMS"),
    ]
    assert archive.read("SHA256SUMS").decode() == "".join(
        f"{hashlib.sha256(archive.read(name)).hexdigest()}  {name}\n" for name in listed[:-1]
    )

    def seen(name):
        with av.open(io.BytesIO(archive.read(name))) as container:
            frames = [index_of(frame.to_ndarray(format="bgr24")) for frame in container.decode(video=0)]
            return container.streams.video[0].codec_context.name, frames[0], len(frames) // 10

    assert list(map(seen, (first, second, other))) == [("h264", 20, 6), ("h264", 0, 2), ("hevc", 20, 2)]
    page = archive.read("index.html").decode()
    assert (event.summary in page, picture.replace(" ", "%20") in page, "<b>" in page) == (True, True, False)
    for since, until in (("03:00:40", "03:01:00"), ("03:00:20", "03:01:10"), ("03:00:10", "03:01:10")):
        assert f"from Tue 13 Jan 2026, {since} CET to Tue 13 Jan 2026, {until} CET." in page
    assert (
        await product.http.get("/api/export.zip", params=query | {"camera_id": idle.id})
    ).status_code == 404
