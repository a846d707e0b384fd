"""What passes between the plots, the prefilter and the reports."""

from hil.core.geodesy import LocalFrame
from hil.core.jit import kernel
from hil.core.mailbox import Outbox, next_report
from hil.radar.cutouts.prefilter import Prefilter, add_plot
from hil.radar.geometry import locate
from hil.radar.sequencer import Sequencer


@kernel
def offer_batch(prefilter: Prefilter, sequencer: Sequencer) -> None:
    """Give the prefilter those plots of the batch that no established track took."""
    sensor = sequencer.radars[sequencer.radar].sensor
    for index in range(sequencer.batch_count):
        plot = sequencer.plots[sequencer.batch[index]]
        if not plot.taken:
            site_east_m, site_north_m = plot.site_east_m, plot.site_north_m
            add_plot(
                prefilter,
                plot.radar,
                sensor,
                plot.time_s,
                plot.east_m,
                plot.north_m,
                site_east_m,
                site_north_m,
            )


@kernel
def locate_selected(selected: Outbox, frame: LocalFrame) -> None:
    for index in range(selected.count):
        report = selected.records[index]
        locate(report, frame, report.east_m, report.north_m, 0.0)


@kernel
def log_batch(log: Outbox, sequencer: Sequencer) -> None:
    for index in range(sequencer.batch_count):
        next_report(log)
        log.records[log.count - 1] = sequencer.plots[sequencer.batch[index]]
