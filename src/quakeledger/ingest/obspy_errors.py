"""How ObsPy's readers are kept quiet."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout


@contextmanager
def obspy_errors(what: str) -> Iterator[None]:
    """ObsPy's readers print, warn, and raise anything. Here a bad record is a ValueError."""
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        try:
            yield
        except Exception as error:
            cause = str(error).partition("\n")[0][:100]
            raise ValueError(f"it is not {what} ({cause})") from None
