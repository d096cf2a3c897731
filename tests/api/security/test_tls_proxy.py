import asyncio
import ssl
from contextlib import suppress

import httpx
import trustme

from hearthwatch.store.repositories.access import credentials
from tests.support.product import running

PUBLIC = "https://watch.home.example"


async def pipe(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
    writer.close()


async def test_the_page_signs_in_and_follows_the_feed_through_a_tls_proxy():
    authority = trustme.CA()
    serving, trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(serving)
    authority.configure_trust(trusting)
    async with running(public_url=PUBLIC) as product:

        async def forward(reader, writer):
            answers, requests = await asyncio.open_connection("127.0.0.1", product.container.settings.port)
            await asyncio.gather(pipe(reader, requests), pipe(answers, writer))

        async with product.container.database.write() as session:
            _, link = await credentials.issue(session, "link", "")
        proxy = await asyncio.start_server(forward, "127.0.0.1", 0, ssl=serving)
        url = f"https://127.0.0.1:{proxy.sockets[0].getsockname()[1]}"
        async with httpx.AsyncClient(base_url=url, verify=trusting, trust_env=False) as browser:
            browser.headers["Origin"] = PUBLIC
            assert "Secure" in (await browser.post("/api/session", json={"link": link})).headers["Set-Cookie"]
            # Some proxies pass the browser's Host on, and some put in their own.
            for host in ({}, {"Host": "watch.home.example"}):
                assert (await browser.put("/api/mode", json={"mode": "away"}, headers=host)).is_success
            async with browser.stream("GET", "/api/feed") as feed:
                assert "event: reset" in await anext(feed.aiter_text())
        proxy.close()
