"""What a Python user would otherwise run."""

import itertools
import statistics
import time
from datetime import datetime, timedelta

import numpy as np


def median_us(function, calls):
    durations_ns = []
    for _ in range(calls):
        start_ns = time.perf_counter_ns()
        function()
        durations_ns.append(time.perf_counter_ns() - start_ns)
    return statistics.median(durations_ns) / 1000


def filterpy_step_us(calls):
    """One predict and update of a Kalman filter with two states and two measurements."""
    from filterpy.kalman import KalmanFilter

    kalman, measurement = KalmanFilter(dim_x=2, dim_z=2), np.ones(2)
    kalman.H = np.eye(2)

    def step():
        kalman.predict()
        kalman.update(measurement)

    return median_us(step, calls)


def stone_soup_scan_us(scans):
    """The median scan of a Kalman filter with global nearest neighbour. A scan is (time_s, positions_m)."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    sensor = LinearGaussian(ndim_state=4, mapping=(0, 2), noise_covar=12.0**2 * np.eye(2))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.05)] * 2))
    updater, deleter = KalmanUpdater(sensor), UpdateTimeStepsDeleter(3)
    associator = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), 3.5))
    prior = GaussianState(np.zeros((4, 1)), np.diag([0, 4.0**2, 0, 4.0**2]))
    initiator = MultiMeasurementInitiator(prior, deleter, associator, updater, sensor, min_points=8)
    detections = [
        (
            moment,
            {Detection(position, timestamp=moment, measurement_model=sensor) for position in positions_m},
        )
        for time_s, positions_m in scans
        for moment in [datetime(2020, 1, 1) + timedelta(seconds=time_s)]
    ]
    tracker = iter(MultiTargetTracker(initiator, deleter, detections, associator, updater))
    # The first scans are left out: they have few tentative tracks yet.
    for _ in itertools.islice(tracker, len(scans) // 2):
        pass
    return median_us(lambda: next(tracker), len(scans) - len(scans) // 2)
