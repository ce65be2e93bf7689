"""How a moment tensor's uncertainty is found."""

from quakeledger.schema.settings import Settings


class Posterior(Settings):
    """The weights and the prior behind a solution's intervals."""
