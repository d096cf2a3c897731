"""Adds the workers' metrics to the main process's, so that one `/metrics` covers every camera."""

import operator
from collections.abc import Callable, Iterable

from prometheus_client import CollectorRegistry, Metric
from prometheus_client.samples import Sample

# Only the main process keeps the other gauges. A camera that is switched off is reported by every process.
_GAUGES: dict[str, Callable[[float, float], float]] = {
    "hearthwatch_camera_state": max,
    "process_resident_memory_bytes": operator.add,
}


def worker_metrics(registry: CollectorRegistry) -> list[Metric]:
    """Collect those of a worker's metrics that can be merged."""
    return [family for family in registry.collect() if family.type != "gauge" or family.name in _GAUGES]


def merge(families: Iterable[Metric]) -> list[Metric]:
    """Combine the samples that have the same name and labels. A series keeps its first time of creation."""
    merged: dict[str, tuple[Metric, dict[object, Sample]]] = {}
    for family in families:
        empty = Metric(family.name, family.documentation, family.type, family.unit)
        _, samples = merged.setdefault(family.name, (empty, {}))
        for sample in family.samples:
            combine = min if sample.name.endswith("_created") else _GAUGES.get(family.name, operator.add)
            known = samples.get(key := (sample.name, frozenset(sample.labels.items())))
            samples[key] = known._replace(value=combine(known.value, sample.value)) if known else sample
    for family, samples in merged.values():
        family.samples = list(samples.values())
    return [family for family, _ in merged.values()]


class MergedMetrics:
    """A Prometheus collector over the main process's registry and what its workers last sent."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._registry = registry
        self._workers: dict[str, list[Metric]] = {}
        self._of_ended_workers: list[Metric] = []

    def update(self, worker: str, families: list[Metric]) -> None:
        self._workers[worker] = families

    def retire(self, worker: str) -> None:
        """Keep the counts of a worker that has ended, because a counter must never fall."""
        counts = [family for family in self._workers.pop(worker, []) if family.type != "gauge"]
        self._of_ended_workers = merge([*self._of_ended_workers, *counts])

    def collect(self) -> list[Metric]:
        others = [family for families in self._workers.values() for family in families]
        return merge([*self._registry.collect(), *others, *self._of_ended_workers])
