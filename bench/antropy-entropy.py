"""Prints the seconds that antropy takes for a file of series on the given number of cores, and its first results."""
import json
import multiprocessing
import sys
import time

import antropy
import numpy


def entropy(series):
    # Its own tolerance has the divisor n.
    return antropy.app_entropy(series, 2, tolerance=0.2 * numpy.std(series, ddof=1))


if __name__ == "__main__":
    rows = list(numpy.loadtxt(sys.argv[1]))
    with multiprocessing.Pool(int(sys.argv[2])) as pool:
        pool.map(entropy, rows[:50])
        started = time.perf_counter()
        values = pool.map(entropy, rows)
        print(json.dumps({"seconds": time.perf_counter() - started, "values": values[:20]}))
