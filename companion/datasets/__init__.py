"""Example data, the real data sets that ``companion data`` downloads, and logs of your own."""

from companion.core import pickles as _pickles
from companion.datasets._daisy import daisy
from companion.datasets._generated import GeneratedRecord, generated
from companion.datasets._matches import match_graph
from companion.datasets._mutants import synthetic_mutants
from companion.datasets._networks import celegans, contiguous_usa, dolphins, karate
from companion.datasets._reader.read_record import read_record
from companion.datasets._record import Record
from companion.datasets.store import available, data_folder, status

__all__ = [
    "GeneratedRecord",
    "Record",
    "available",
    "celegans",
    "contiguous_usa",
    "daisy",
    "data_folder",
    "dolphins",
    "generated",
    "karate",
    "match_graph",
    "read_record",
    "status",
    "synthetic_mutants",
]

_pickles.register(__name__)
