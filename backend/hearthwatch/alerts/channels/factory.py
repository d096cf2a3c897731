"""Creates the notifier for a channel's address."""

from hearthwatch.alerts.channels import mqtt
from hearthwatch.alerts.channels.base import Notifier
from hearthwatch.alerts.channels.ntfy import Ntfy
from hearthwatch.alerts.channels.webhook import Webhook
from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.threads import in_daemon_thread


def is_webhook(url: str) -> bool:
    """Return whether the address is a webhook's."""
    return _scheme(url) in ("http", "https")


def is_broker(url: str) -> bool:
    """Return whether the address is an MQTT broker's."""
    return _scheme(url) in mqtt.SCHEMES


async def create_notifier(channel: ChannelSetup) -> Notifier:
    """Create a channel's notifier, without connecting. Raises InputError for an unusable address."""
    if is_webhook(channel.url):
        return Webhook(channel.url, channel.secret or "")
    if is_broker(channel.url):
        return mqtt.MqttNotifier(channel.url)
    return await in_daemon_thread(lambda: _known_to_apprise(channel.url))


async def mail_server(domain: str) -> str | None:
    """Return the mail server that is used for an address of this domain, or None if none is known."""

    def look_up() -> str | None:
        from hearthwatch.alerts.channels import apprise

        return apprise.mail_server(domain)

    return await in_daemon_thread(look_up)


def _known_to_apprise(url: str) -> Notifier:
    from hearthwatch.alerts.channels import apprise  # Its plugins take a second and 30 MB to load.

    plugin = apprise.parse(url)
    return Ntfy(plugin) if plugin.service_name == "ntfy" else apprise.AppriseNotifier(url, plugin)


def _scheme(url: str) -> str:
    return url.partition("://")[0].lower()
