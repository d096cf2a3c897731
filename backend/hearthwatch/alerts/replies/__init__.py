"""The buttons on an alert: what a tap does, and how it arrives from ntfy."""
