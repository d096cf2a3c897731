"""The mail servers of the large providers that Apprise does not know."""

import re

# Each takes the whole address as the login. The mode decides the port: 465 for ssl, and 587 for starttls.
_SERVERS = {
    r"(icloud|me|mac)\.com": {"smtp": "smtp.mail.me.com", "mode": "starttls"},
    r"aol\.(com|de|fr|co\.uk)|aim\.com": {"smtp": "smtp.aol.com", "mode": "ssl"},
    r"web\.de": {"smtp": "smtp.web.de", "mode": "starttls"},
    r"googlemail\.com": {"smtp": "smtp.gmail.com", "mode": "starttls"},
    r"yahoo\.(de|es|fr|in|it|co\.(in|uk)|com\.(au|br|mx))|(ymail|rocketmail)\.com": {
        "smtp": "smtp.mail.yahoo.com",
        "mode": "ssl",
    },
}
_MICROSOFT = re.compile(r"(outlook|hotmail|live|msn)\.(com?\.)?[a-z]{2,3}")


def server_options(domain: str) -> dict[str, str]:
    """Return the Apprise options that reach this domain's mail server, or none if it is not listed."""
    return next((options for known, options in _SERVERS.items() if re.fullmatch(known, domain.lower())), {})


def refuses_passwords(domain: str) -> bool:
    """Return whether the provider lets no program send with a password, not even an app password."""
    return _MICROSOFT.fullmatch(domain.lower()) is not None
