"""Conceals and measures the video that is lost on its way from a camera."""
