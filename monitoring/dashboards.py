"""The dashboards' source. `python -m monitoring.dashboards` writes them into grafana/dashboards."""

from pathlib import Path

from monitoring.panels import bars, chart, counts, dashboard, figure, histogram, quantiles, states

FOLDER = Path(__file__).parent / "grafana" / "dashboards"


def _total(counter: str, by: str = "") -> str:
    return f"round(sum by ({by}) (increase(hearthwatch_{counter}[$__range])))"


def _each_step(counter: str, by: str = "") -> str:
    return f"round(sum by ({by}) (increase(hearthwatch_{counter}[$__interval])))"


def _rate(counter: str, by: str = "") -> str:
    return f"sum by ({by}) (rate(hearthwatch_{counter}[$__rate_interval]))"


def _mean(histogram: str, by: str = "") -> str:
    return f"{_rate(f'{histogram}_sum', by)} / ({_rate(f'{histogram}_count', by)} > 0)"


def _share(part: str, whole: str, by: str = "") -> str:
    part, whole = (f"sum by ({by}) (increase(hearthwatch_{each}[$__range]))" for each in (part, whole))
    return f"{part} / ({whole} > 0)"


_FAULTY = 'state!~"ok|connecting|ended|off|private"'
_HOME = dashboard(
    "home",
    "Home overview",
    figure("Events", _total("events_total")),
    figure("High or critical", _total('events_total{level=~"high|critical"}'), red_from=1),
    figure("Cameras at fault", f"sum(hearthwatch_camera_state{{{_FAULTY}}})", red_from=1),
    figure("Processes down", 'sum(1 - up{job="hearthwatch"})', red_from=1),
    counts("Events by level", {"{{level}}": _each_step("events_total", "level")}),
    counts("Events by camera", {"{{camera}}": _each_step("events_total", "camera")}),
    states("Cameras", "{{camera}}: {{state}}", "max by (camera, state) (hearthwatch_camera_state) == 1"),
    bars(
        "Share of each level (usual: 80, 15, 4 and 1 %)",
        "{{level}}",
        "sum by (level) (increase(hearthwatch_events_total[$__range]))"
        " / scalar(sum(increase(hearthwatch_events_total[$__range])) > 0)",
        "percentunit",
    ),
    histogram("Scores, by the top of their band", "risk_score"),
    chart("From sighting to alert", quantiles("alert_delay_seconds"), "s"),
    counts("Alert deliveries", {"{{result}}": _each_step("alert_deliveries_total", "result")}),
    chart("Storage", {"{{kind}}": "max by (kind) (hearthwatch_storage_bytes)"}, "bytes"),
)
_PIPELINE = dashboard(
    "pipeline",
    "Pipeline",
    figure("Open batches", 'max(hearthwatch_batches{state="open"})'),
    figure("Queue", 'max(hearthwatch_batches{state="closed"})', red_from=10),
    figure("Batches set aside", 'max(hearthwatch_batches{state="set_aside"})', red_from=1),
    figure("Alerts in the outbox", "max(hearthwatch_alert_deliveries_waiting)", red_from=5),
    chart("Frames a second", {"{{camera}}": _rate("frames_total", "camera")}),
    chart("Frames dropped a second", {"{{camera}}": _rate("frames_dropped_total", "camera")}),
    chart("Detector calls a second", {"calls": _rate("detector_calls_total")}),
    chart(
        "Time for a detector call",
        {
            kind: f"{_rate(f'detector_{kind}_seconds_total')} / ({_rate('detector_calls_total')} > 0)"
            for kind in ("busy", "wait")
        },
        "s",
    ),
    chart("Unfinished batches", {"{{state}}": "max by (state) (hearthwatch_batches)"}),
    chart("Age of the oldest batch in the queue", {"age": "max(hearthwatch_queue_age_seconds)"}, "s"),
    chart("Windows that wait for the vision model", {"windows": "max(hearthwatch_windows_waiting)"}),
    chart("Age of the oldest such window", {"age": "max(hearthwatch_window_age_seconds)"}, "s"),
    chart("Windows given up a second", {"windows": _rate("windows_dropped_total")}),
    chart("From sighting to provisional event", quantiles("provisional_delay_seconds"), "s"),
    chart("From sighting to verdict", quantiles("verdict_delay_seconds"), "s"),
    chart("An analysis, by step", {"{{step}}": _mean("analysis_seconds", "step")}, "s"),
    counts("Errors by stage", {"{{stage}}": _each_step("errors_total", "stage")}),
    chart(
        "Cores in use",
        {"{{role}}": 'sum by (role) (rate(process_cpu_seconds_total{job="hearthwatch"}[$__rate_interval]))'},
    ),
    chart(
        "Memory", {"{{role}}": 'sum by (role) (process_resident_memory_bytes{job="hearthwatch"})'}, "bytes"
    ),
)
_MODELS = dashboard(
    "models",
    "Models",
    figure("Models down", 'sum(max by (model) (hearthwatch_model_state{state="down"}))', red_from=1),
    figure("Cold starts", _total("model_cold_starts_total")),
    figure("Retries", _total("model_retries_total")),
    figure("Failed requests", _total('errors_total{stage=~"language|vision"}'), red_from=1),
    states("Warmth", "{{model}}: {{state}}", "max by (model, state) (hearthwatch_model_state) == 1"),
    chart("Latency", quantiles("model_latency_seconds", "model"), "s"),
    counts("Tokens", {"{{model}} {{kind}}": _each_step("model_tokens_total", "model, kind")}),
    counts("Guard results", {"{{result}}, by {{tier}}": _each_step("guard_results_total", "result, tier")}),
    chart(
        "Latency by template and version",
        {"{{template}}, version {{version}}": _mean("prompt_latency_seconds", "template, version")},
        "s",
    ),
    bars("Reviews by template", "{{template}}", _total("prompt_latency_seconds_count", "template")),
)
_EXPERIMENTS = dashboard(
    "experiments",
    "Experiments",
    figure("Live prompt version", "max(hearthwatch_live_prompt_version)"),
    figure("Treatments switched off", _total("treatments_switched_off_total"), red_from=1),
    figure(
        "Shadow agrees on the level",
        _share('shadow_results_total{result="agree"}', 'shadow_results_total{result=~"agree|disagree"}'),
        unit="percentunit",
    ),
    figure("Shadows dropped", _total('shadow_results_total{result="dropped"}')),
    states("Running", "{{kind}}", "max by (kind) (hearthwatch_experiment_running) == 1"),
    counts(
        "Reviews by version", {"version {{version}}": _each_step("prompt_latency_seconds_count", "version")}
    ),
    chart("Latency by version", quantiles("prompt_latency_seconds", "version"), "s"),
    chart("Mean score by side", {"{{side}}": _mean("experiment_score", "side")}),
    bars(
        "Unusable replies",
        "{{kind}}, {{side}}",
        _share('experiment_replies_total{result="unusable"}', "experiment_replies_total", "kind, side"),
        "percentunit",
    ),
    counts("Shadow results", {"{{result}}": _each_step("shadow_results_total", "result")}),
    histogram("Points between primary and shadow, by the top of their band", "shadow_score_difference"),
)
DASHBOARDS = dict([_HOME, _PIPELINE, _MODELS, _EXPERIMENTS])
"""The JSON text of each, by file name."""

if __name__ == "__main__":
    for name, text in DASHBOARDS.items():
        (FOLDER / name).write_text(text, "utf-8")
