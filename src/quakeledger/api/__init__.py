"""`Catalog`: what a notebook uses, and all that the CLI calls.

Each module here adds one group of methods. They import their work when called, so that a query
loads neither ObsPy nor SciPy.
"""

from quakeledger.api.arrays import Arrays
from quakeledger.api.comparing import Comparing
from quakeledger.api.deciding import Deciding
from quakeledger.api.demo import Demo
from quakeledger.api.fetching import Fetching
from quakeledger.api.ingesting import Ingesting
from quakeledger.api.measuring import Measuring
from quakeledger.api.presenting import Presenting
from quakeledger.api.provenance import Provenance
from quakeledger.api.published import Published
from quakeledger.api.queries import Queries
from quakeledger.api.simulating import Simulating
from quakeledger.api.statistics import Statistics


class Catalog(
    Ingesting,
    Fetching,
    Published,
    Measuring,
    Deciding,
    Comparing,
    Statistics,
    Provenance,
    Presenting,
    Arrays,
    Simulating,
    Demo,
    Queries,
):
    """A folder of versioned earthquake source parameters."""
