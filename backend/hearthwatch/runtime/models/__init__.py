"""Chooses the models that the settings ask for, and hands them to the parts that use them."""
