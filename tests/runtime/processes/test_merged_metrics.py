from hearthwatch.metrics import Metrics
from hearthwatch.runtime.processes.merged_metrics import MergedMetrics, worker_metrics


def test_counts_are_summed_and_outlast_a_worker_whose_states_do_not():
    main, worker = Metrics(), Metrics()
    for metrics in (main, worker):
        metrics.frames.labels("Door").inc(5)
        metrics.to_provisional.observe(0.3)
        metrics.camera_state.labels("Hall", "off").set(1)
        metrics.live_version.set(2)
    worker.camera_state.labels("Door", "ok").set(1)
    merged = MergedMetrics(main.registry)

    def values(name, **labels):
        samples = (sample for family in merged.collect() for sample in family.samples)
        return [each.value for each in samples if (each.name, each.labels) == (f"hearthwatch_{name}", labels)]

    merged.update("worker", worker_metrics(worker.registry))
    assert values("camera_state", camera="Hall", state="off") == [1]
    assert values("camera_state", camera="Door", state="ok") == [1]
    assert values("live_prompt_version") == [2]
    merged.retire("worker")
    assert values("camera_state", camera="Door", state="ok") == []
    assert values("frames_total", camera="Door") == [10]
    assert values("provisional_delay_seconds_bucket", le="0.5") == [2]
