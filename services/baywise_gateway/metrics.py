"""Prometheus metrics: this gateway's calls, and the whole service's figures as the store has them."""

from collections.abc import Iterator, Mapping

import grpc
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from baywise.store import Store, StoreError, fleet
from baywise.v1.service_pb2 import ServiceStatus

# The same as in the store's feed.lua.
_BUCKETS = ("0.01", "0.025", "0.05", "0.1", "0.15", "0.25", "0.5", "1", "1.5", "2.5", "5", "10", "30", "60", "+Inf")
_COUNTERS = {
    "batches": "Batches accepted.",
    "events": "Events applied.",
    "attempts_failed": "Attempts that crashed or lost their worker.",
    "jobs_failed": "Jobs given up.",
}
_HISTOGRAMS = {
    "solve_seconds": "The solve time of final plans.",
    "replan_seconds": "From an event that outdates a plan to the bay's next plan.",
}


class Metrics:
    """One gateway's Prometheus registry. The service's figures are read from the store at each scrape."""

    def __init__(self, store: Store) -> None:
        self.registry = CollectorRegistry()
        self._calls = Counter("baywise_rpcs", "Calls ended.", ["method", "code"], registry=self.registry)
        self._seconds = Histogram("baywise_rpc_seconds", "How long calls took.", ["method"], registry=self.registry)
        self.streams = Gauge("baywise_open_streams", "Watches open on this gateway.", registry=self.registry)
        ProcessCollector(registry=self.registry)
        self.registry.register(_StoreCollector(store))

    def count_call(self, method: str, code: grpc.StatusCode, seconds: float) -> None:
        """Record a call that has ended."""
        self._calls.labels(method, code.name).inc()
        self._seconds.labels(method).observe(seconds)


class _StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            figures = [*_of_queues(fleet.status(self._store)), *_of_counters(fleet.counters(self._store))]
        except StoreError:
            figures = []
        yield GaugeMetricFamily("baywise_store_up", "Whether the store answers.", bool(figures))
        yield from figures


def _of_queues(status: ServiceStatus) -> Iterator[Metric]:
    depth = GaugeMetricFamily("baywise_queue_depth", "Jobs waiting for a worker.", labels=["queue"])
    age = GaugeMetricFamily("baywise_queue_age_seconds", "The wait of the oldest queued job.", labels=["queue"])
    running = GaugeMetricFamily("baywise_running_jobs", "Jobs being worked on.", labels=["queue"])
    workers = GaugeMetricFamily("baywise_workers", "Living workers.", labels=["queue"])
    suspended = GaugeMetricFamily("baywise_queue_suspended", "Whether `rq suspend` is in force.", labels=["queue"])
    for queue in status.queues:
        suspended.add_metric([queue.name], queue.suspended)
        depth.add_metric([queue.name], queue.queued)
        age.add_metric([queue.name], queue.oldest_wait.ToMilliseconds() / 1000)
        running.add_metric([queue.name], queue.running)
        workers.add_metric([queue.name], queue.workers)
    yield from (depth, age, running, workers, suspended)
    yield GaugeMetricFamily("baywise_stored_batches", "Batches in the store.", status.batches)


def _of_counters(counted: Mapping[str, float]) -> Iterator[Metric]:
    for name, meaning in _COUNTERS.items():
        yield CounterMetricFamily(f"baywise_{name}", meaning, counted.get(name, 0))
    plans = CounterMetricFamily("baywise_final_plans", "Final plans, by whether they are proven.", labels=["status"])
    for status in ("optimal", "feasible"):
        plans.add_metric([status], counted.get(f"final_plans:{status}", 0))
    declines = CounterMetricFamily("baywise_declines", "Requests declined in final plans.", labels=["reason"])
    for name, value in counted.items():
        if name.startswith("declines:"):
            declines.add_metric([name.removeprefix("declines:DECLINE_REASON_").lower()], value)
    yield from (plans, declines)
    for name, meaning in _HISTOGRAMS.items():
        total, buckets = 0.0, []
        for bucket in _BUCKETS:
            total += counted.get(f"{name}:{bucket}", 0)
            buckets.append((bucket, total))
        yield HistogramMetricFamily(f"baywise_{name}", meaning, buckets, counted.get(f"{name}:sum", 0))
