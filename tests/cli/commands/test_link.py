import re
import subprocess

import httpx

from tests.support.product import environment, run_command, served


def test_the_link_leads_to_the_port_that_the_server_took():
    with served() as product:
        url, _, secret = run_command("link").stdout.strip().partition("/#/sign-in/")
        assert url == product.url
        assert httpx.post(f"{url}/api/session", json={"link": secret}, trust_env=False).status_code == 204
    assert run_command("link", "--port", 81).stdout.startswith("http://127.0.0.1:81/#/")
    assert run_command("link", public_url="https://home.example").stdout.startswith("https://home.example/#/")


def test_the_command_that_a_service_names_works_with_nothing_on_the_path(tmp_path):
    under = ("env", f"NOTIFY_SOCKET={tmp_path / 'nobody'}")
    with served("--data-dir", tmp_path / "my data", under=under) as product:
        command = re.search(r"`(.*)` signs you in", product.log_file.read_text())[1]
        done = subprocess.run(
            command, shell=True, env=environment() | {"PATH": str(tmp_path)}, capture_output=True, text=True
        )
        secret = done.stdout.strip().partition("/#/sign-in/")[2]
        assert product.http.post("/api/session", json={"link": secret}).status_code == 204, done.stderr
