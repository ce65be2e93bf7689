"""The last run of a bundle: the samples that its versions read, in place of whole files."""

from collections.abc import Callable

from quakeledger.catalog.ancestry import with_ancestors
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.waveforms.excerpts import cut_excerpts, watch_reads
from quakeledger.runs.driver import recomputed
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Input, Run

KindOf = Callable[[Run], Kind]


def declare(kind_of: KindOf) -> Kind:
    """It replays other kinds, and so is given the way to find them."""
    return Kind(
        "bundle", 1, lambda request: prepare(kind_of, request.snapshot, request), ("excerpts",)
    )


def prepare(kind_of: KindOf, whole: Snapshot, request: Request) -> Work:
    """`whole` is the catalogue that has the waveform files."""
    versions = request.settings["versions"]
    # Replaying shows exactly which samples each version reads, rejected traces included.
    with watch_reads() as reads:
        for run in with_ancestors(whole, map(whole.version, versions)):
            if "waveform" in kind_of(run).reads:
                with recomputed(kind_of(run), whole, run, Execution(jobs=1)):
                    pass
    cuts = {
        sha256: Input.of_content("excerpt", f"excerpt of {sha256}", content, "miniseed")
        for sha256, content in cut_excerpts(reads).items()
    }
    request.inputs += cuts.values()

    def fill(output: Output) -> str:
        output.write(
            "excerpts", [{"sha256": k, "excerpt_sha256": v.sha256} for k, v in cuts.items()]
        )
        return f"{', '.join(versions)}; waveform excerpts: {len(cuts)}"

    return Work(fill)
