"""Everything that Prometheus can read. Labels are bounded: cameras, stages, levels and the like."""

from collections.abc import Iterable
from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from hearthwatch.domain.experiments import Kind, Side

_QUICK_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10)
_SLOW_S = (0.25, 0.5, 1, 2, 5, 10, 20, 45, 90, 180, 600)
_SCORES = (9, 19, 29, 44, 59, 69, 84, 100)
_DIFFERENCES = (0, 5, 10, 15, 25, 40, 100)
_MODELS = ("language", "vision")


def start_at_zero(metric: Counter | Histogram, *values_by_label: Iterable[str]) -> None:
    """Create each series at zero, because Prometheus sees no rise in a series that is born at 1."""
    for values in product(*values_by_label):
        metric.labels(*values)


class Metrics:
    """All Prometheus metrics of one process, in a registry of their own."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)

        self.frames = self.counter("frames", "Frames looked at, or passed over as unchanged", "camera")
        self.frames_dropped = self.counter(
            "frames_dropped", "Frames dropped to stay in the present", "camera"
        )
        self.camera_state = self.gauge(
            "camera_state", "1 for the state that a camera is in", "camera", "state"
        )
        self.detector_calls = self.counter("detector_calls", "Calls of the detector")
        self.detector_seconds = self.counter("detector_busy_seconds", "Time spent in the detector")
        self.detector_wait_seconds = self.counter(
            "detector_wait_seconds", "Time that calls waited for a turn"
        )

        self.batches = self.gauge("batches", "Unfinished batches", "state")
        self.queue_age = self.gauge("queue_age_seconds", "How long the oldest closed batch has waited")
        self.windows_waiting = self.gauge("windows_waiting", "Windows that wait for the vision model")
        self.window_age = self.gauge("window_age_seconds", "How long the oldest of them has waited")
        self.windows_dropped = self.counter("windows_dropped", "Windows given up after waiting for an hour")
        self.to_provisional = self.histogram("provisional_delay_seconds", "First sighting to event", _QUICK_S)
        self.to_verdict = self.histogram("verdict_delay_seconds", "First sighting to final event", _SLOW_S)
        self.analysis_seconds = self.histogram("analysis_seconds", "An analysis, by step", _QUICK_S, "step")

        self.model_seconds = self.histogram("model_latency_seconds", "A model's answer", _SLOW_S, "model")
        self.model_tokens = self.counter(
            "model_tokens", "Tokens: prompt, cached, completion", "model", "kind"
        )
        self.model_retries = self.counter("model_retries", "Requests sent again", "model")
        self.model_state = self.gauge("model_state", "1 for the state that a model is in", "model", "state")
        self.cold_starts = self.counter("model_cold_starts", "Requests to a cold language model")
        self.prompt_seconds = self.histogram(
            "prompt_latency_seconds", "Reviews by template and prompt version", _SLOW_S, "template", "version"
        )
        self.guard_results = self.counter("guard_results", "The guard's results", "result", "tier")

        self.scores = self.histogram("risk_score", "Final scores", _SCORES)
        self.events = self.counter("events", "Final events", "camera", "level")
        self.to_alert = self.histogram("alert_delay_seconds", "First sighting to a delivered alert", _SLOW_S)
        self.deliveries = self.counter("alert_deliveries", "Tries to deliver an alert", "result")
        self.deliveries_waiting = self.gauge("alert_deliveries_waiting", "Alerts in the outbox")
        self.errors = self.counter("errors", "Faults", "stage")
        self.storage_bytes = self.gauge("storage_bytes", "Media kept, and the disk's free and total", "kind")

        self.live_version = self.gauge("live_prompt_version", "The live prompt's number; 0 until it is read")
        self.experiments = self.gauge("experiment_running", "1 while one of this kind runs", "kind")
        self.experiment_replies = self.counter(
            "experiment_replies", "Replies in experiments, usable or not", "kind", "side", "result"
        )
        self.experiment_scores = self.histogram("experiment_score", "Scores in experiments", _SCORES, "side")
        self.shadow_results = self.counter("shadow_results", "How a shadow's level compares", "result")
        self.shadow_difference = self.histogram(
            "shadow_score_difference", "Points between the primary and the shadow", _DIFFERENCES
        )
        self.treatments_switched_off = self.counter("treatments_switched_off", "For failing too often")

        start_at_zero(self.errors, ("analysis", "background", "camera", "media", "storage", *_MODELS))
        start_at_zero(self.deliveries, ("sent", "retried", "failed"))
        start_at_zero(self.model_seconds, _MODELS)
        start_at_zero(self.model_retries, ("language",))
        start_at_zero(self.model_tokens, _MODELS, ("prompt", "cached", "completion"))
        start_at_zero(self.guard_results, ("safe", "flagged"), ("model",))
        start_at_zero(self.guard_results, ("unchecked", "flagged"), ("keywords",))
        start_at_zero(self.experiment_replies, Kind, get_args(Side), ("usable", "unusable"))
        start_at_zero(self.experiment_scores, get_args(Side))
        start_at_zero(self.shadow_results, ("agree", "disagree", "unusable", "dropped"))

    def counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(name, text, labels, namespace="hearthwatch", registry=self.registry)

    def gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(name, text, labels, namespace="hearthwatch", registry=self.registry)

    def histogram(self, name: str, text: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
        return Histogram(name, text, labels, namespace="hearthwatch", registry=self.registry, buckets=buckets)
