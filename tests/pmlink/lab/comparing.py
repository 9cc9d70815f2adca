from pathlib import Path

from pmlink.lab.frames.batch import Batch, run_batch
from pmlink.lab.results import result_of

RELAXED = f"{Path(__file__).parents[3] / 'examples' / 'own_rule.py'}:relaxed"


def timeless(results):
    """Results with the one column that differs from run to run left out."""
    return [result._replace(seconds=0) for result in results]


def result_here(point, trials, seed=0):
    """What `simulate` gives, without the cost of starting a worker process."""
    return result_of(point, seed, run_batch(Batch(point, seed, 0, trials, trials + 1)))
