"""Prometheus metrics, served from a thread that reads only the latest snapshot."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, Metric, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from hil.core.config.schema import Config
from hil.core.errors import RunError
from hil.daemon.health import Health, Snapshot
from hil.daemon.latency import BOUNDS_NS
from hil.io.links.address import check_open_bind, host_and_port, resolve

_PLACE = "daemon.metrics"


def serve_metrics(address: str, health: Health, config: Config) -> str:
    """Listen at HOST:PORT, and give the URL."""
    host, port = host_and_port(address, f"{_PLACE} = {address}")
    check_open_bind(host, _PLACE, config)
    registry = CollectorRegistry()
    registry.register(_Snapshots(health))
    try:
        server, _ = start_http_server(port, str(resolve(host, _PLACE)), registry)
    except OSError as error:
        raise RunError(f"{_PLACE} = {address}: {error.strerror}") from None
    return f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/metrics"


class _Snapshots(Collector):
    def __init__(self, health: Health) -> None:
        self._health = health

    def collect(self) -> Iterator[Metric]:
        snapshot = self._health.snapshot
        yield from _counters(snapshot)
        for name, summary, label, values in (
            ("link_up", "Whether frames can pass", "link", snapshot.links_up),
            ("sensor_silence_seconds", "Time since a sensor's last frame", "sensor", snapshot.silence_s),
            ("table_used", "Entries in use", "table", {n: use[0] for n, use in snapshot.tables.items()}),
            ("table_capacity", "Entries in all", "table", {n: use[1] for n, use in snapshot.tables.items()}),
        ):
            gauge = GaugeMetricFamily(f"hil_{name}", summary, labels=[label])
            for key, value in values.items():
                gauge.add_metric([str(key)], value)
            yield gauge
        yield GaugeMetricFamily("hil_resident_bytes", "Resident memory", snapshot.gauges["resident_bytes"])
        yield GaugeMetricFamily("hil_uptime_seconds", "Time since the start", snapshot.gauges["uptime_s"])
        yield from _latencies(snapshot)


def _counters(snapshot: Snapshot) -> Iterator[Metric]:
    for name, count in snapshot.counters.items():
        yield CounterMetricFamily(f"hil_{name}", name.replace("_", " "), count)
    families: dict[str, CounterMetricFamily] = {}
    for link, counters in snapshot.link_counters.items():
        for name, count in counters.items():
            if name not in families:
                families[name] = CounterMetricFamily(
                    f"hil_link_{name}", name.replace("_", " "), labels=["link"]
                )
            families[name].add_metric([link], count)
    yield from families.values()


def _latencies(snapshot: Snapshot) -> Iterator[Metric]:
    histogram = HistogramMetricFamily("hil_latency_seconds", "Bytes in to report bytes out", labels=["kind"])
    overruns = CounterMetricFamily("hil_budget_overruns", "Frames over their budget", labels=["kind"])
    bounds = [*(str(bound_ns / 1e9) for bound_ns in BOUNDS_NS), "+Inf"]
    for kind, (counts, total_ns) in snapshot.histograms.items():
        histogram.add_metric([kind], list(zip(bounds, accumulate(counts), strict=True)), total_ns / 1e9)
        overruns.add_metric([kind], snapshot.overruns[kind])
    yield histogram
    yield overruns
