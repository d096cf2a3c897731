"""Downloads, converts and runs models."""
