"""Chooses the listeners that a job asks for. Each module loads only if it is used."""

from importlib import import_module

from shardmarket.job import Job
from shardmarket.reporter.listener import Context, Listener, Outputs
from shardmarket.reporter.reporter import Reporter
from shardmarket.reporter.statistics.totals import Totals


def open_writer(context: Context, name: str) -> Listener:
    writer: Listener = import_module(f"shardmarket.reporter.writers.{name}").open_writer(context)
    return writer


def open_reporter(job: Job, outputs: Outputs) -> Reporter:
    """The listeners stand in the order in which their lines are printed."""
    context = Context(job, outputs)
    listeners = [open_writer(context, "api" if job.for_api else job.format.name)]
    if job.verbose and job.format.name != "day":
        listeners.append(open_writer(context, "day"))
    if job.median:
        from shardmarket.reporter.statistics.median import Medians

        listeners.append(Medians(context))
    if job.midpoint:
        from shardmarket.reporter.statistics.midpoint import Midpoints

        listeners.append(Midpoints(context))
    if job.totals:
        listeners.append(Totals(context))
    if job.transfers:
        from shardmarket.reporter.statistics.transfers import Transfers

        listeners.append(Transfers(context))
    if job.ttt:
        from shardmarket.reporter.statistics.time_travel import TimeTravel

        listeners.append(TimeTravel(context))
    return Reporter(context, listeners)
