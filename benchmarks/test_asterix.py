import statistics
import time
from itertools import islice

from asterix import base

import hil
from tests.wire.asterix.oracle import EDITIONS, blocks_in

LEAST_RECORDS_PER_S = 100_000
RECORDS, NO_DETECTIONS = 44_085, 172


def libasterix_record_us(blocks):
    """Parsing alone: no value is taken out of a record."""
    start_s = time.perf_counter()
    records = sum(len(EDITIONS[48].cv_uap.parse(base.Bits.from_bytes(block[3:]))) for block in blocks)
    return 1e6 * (time.perf_counter() - start_s) / records


def test_cat048_beside_libasterix(judge, data):
    """All the way from a file to checksummed frames."""
    path = data / "asterix" / "barcelona.ast"

    def read(path):
        assert sum(frame.count for frame in hil.read_frames(path)) == RECORDS - NO_DETECTIONS

    read(path)
    ours_us = statistics.median(judge.time_each_us(read, [path] * judge.size(7))) / RECORDS
    theirs_us = libasterix_record_us(islice(blocks_in(path.read_bytes()), judge.size(5000, 10)))
    judge.note("CAT048, file to frames", f"{1e6 / ours_us:,.0f} records/s")
    judge.at_most(1, "CAT048 record", ours_us, f"{LEAST_RECORDS_PER_S:,} a second", 1e6 / LEAST_RECORDS_PER_S)
    judge.at_most(1 / 18, "CAT048 record", ours_us, "libasterix", theirs_us)
