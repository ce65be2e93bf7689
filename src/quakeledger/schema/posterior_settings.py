"""How a moment tensor's uncertainty is found."""

from pydantic import Field

from quakeledger.schema.settings import Settings


class Posterior(Settings):
    """The weights and the prior behind a solution's intervals."""

    model_error: float = Field(
        default=0.03,
        ge=0.001,
        le=0.3,
        description="Standard error of the model's velocities, as a share of them. The intervals "
        "allow for it, and for whatever else the solution leaves unexplained.",
    )
    weak_radiation: float = Field(
        default=0.2,
        ge=0,
        le=1,
        description="An element, or a combination of them, is damped if its waves are smaller "
        "than this share of the strongest one's. 0 damps none.",
    )
