"""The kernel's notices of which names in a folder have changed."""

from contextlib import suppress
from pathlib import Path

from inotify_simple import INotify, flags

_CHANGES = flags.CREATE | flags.DELETE | flags.MOVED_FROM | flags.MOVED_TO | flags.MODIFY | flags.ATTRIB


class ChangeNotices:
    """It never fails, but has no notice of another machine's writes, or past the kernel's limits."""

    def __init__(self) -> None:
        self._inotify: INotify | None = None
        self._paths: dict[int, str] = {}

    def watch(self, folder: Path, path: str) -> None:
        """Ask for notices about the subfolder at `path`."""
        with suppress(OSError):
            self._inotify = self._inotify or INotify()
            self._paths[self._inotify.add_watch(folder / path, _CHANGES | flags.ONLYDIR)] = path

    def take(self) -> dict[str, set[str]] | None:
        """Return the names that have changed in each subfolder, or None if notices have been dropped."""
        changed: dict[str, set[str]] = {}
        for event in self._inotify.read(timeout=0) if self._inotify else ():
            if event.mask & flags.Q_OVERFLOW:
                return None
            if event.mask & flags.IGNORED:
                self._paths.pop(event.wd, None)
            elif event.name and event.wd in self._paths:
                changed.setdefault(self._paths[event.wd], set()).add(event.name)
        return changed

    def close(self) -> None:
        if self._inotify:
            self._inotify.close()
        self._inotify, self._paths = None, {}
