"""A simulation of an invented family, as tracks, sensors and phones, from the cameras to the deliveries."""
