"""Leaves out decoding that a static scene does not need, or that an overloaded machine cannot do."""
