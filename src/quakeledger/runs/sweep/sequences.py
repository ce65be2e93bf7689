"""A sweep over methods of `decompose` or `ratio`: each point is a whole run, which is not kept."""

from dataclasses import replace

import pyarrow as pa

from quakeledger.runs import decompose, ratio
from quakeledger.runs.driver import in_scratch
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import work_on
from quakeledger.runs.sweep.grid import grid_of, methods_of
from quakeledger.runs.sweep.results import distinct, summary_line, write_results
from quakeledger.schema.tables import TABLES

SEQUENCE_KINDS = {kind.name: kind for kind in (decompose.KIND, ratio.KIND)}


def prepare(request: Request) -> Work:
    settings, event_ids = request.settings, request.event_ids
    kind, grid = SEQUENCE_KINDS[settings["kind"]], grid_of(settings)

    def fill(output: Output) -> str:
        assert kind.method
        results, rejections = [], []
        for point, method in enumerate(methods_of(kind.method, settings), 1):
            values = settings | method.model_dump(mode="json", exclude={"moments"})
            one = replace(request, settings=values)
            one.event_ids = event_ids
            with in_scratch(kind, one) as (scratch, run, own):
                rows, rejected = (
                    scratch.read(name, run, columns=TABLES[name].own_schema.names)
                    for name in ("source_parameters", "rejections")
                )
            results.append(rows.append_column("point", pa.repeat(point, len(rows))))
            rejections.append(rejected)
            output.waveforms |= own.waveforms
        output.write("rejections", distinct(rejections))
        write_results(output, grid, pa.concat_tables(results))
        return summary_line(output, grid)

    return work_on(request, fill)
