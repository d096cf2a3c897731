"""Finds events by what their pictures look like."""
