"""The sources of signals. Each is one module with a `NAME` and a function `read`."""
