"""Spreads the cameras over worker processes, because one Python process uses little more than one core."""
