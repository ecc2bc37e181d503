"""An operational service: CFOSAT L2A files in a folder become NRT wind files, block by block.

Each file is written strictly and names its input. The log has one line of JSON for each input, and a damaged one does
not stop the rest. The retrieval is the toy of `l2_processor.py`.
"""

import json
import sys
from pathlib import Path

import numpy as np
from l2_processor import retrieve

import eoscribe
from eoscribe.products import CfosatL2a

ROWS_AT_A_TIME = 50
# A granule may lie wholly over land or ice.
EXPECTED = ["no-data"]


def process(source: Path, folder: Path) -> Path:
    winds = 0
    with eoscribe.Writer(folder, strict=True, allow=EXPECTED, inputs=[source], overwrite=True) as writer:
        for views in eoscribe.read_blocks(source, ROWS_AT_A_TIME, CfosatL2a):
            block = retrieve(views)
            winds += np.count_nonzero(~np.isnan(block.wind_speed_selection))
            writer.append(block)
        writer.header.comment = f"{winds} winds in {writer.rows} rows"  # known only now
    return writer.path


def serve(inbox: Path, outbox: Path) -> None:
    for source in sorted(inbox.iterdir()):
        entry = {"input": source.name, "output": None, "error": None}
        with eoscribe.collect_findings() as findings:
            try:
                entry["output"] = process(source, outbox).name
            except eoscribe.ProductError as refusal:
                entry["error"] = "refused"
                findings += refusal.findings
            except eoscribe.EoscribeError as failure:
                entry["error"] = str(failure)
        print(json.dumps(entry | {"findings": [finding.to_dict() for finding in findings]}), flush=True)


def fill_inbox(inbox: Path) -> None:
    """Stand in for the ground segment: three granules, of which the second was cut short in transfer."""
    granules = eoscribe.synthetic.synthesize_series(CfosatL2a, 3, rows=120)
    for number, granule in enumerate(granules):
        if number == 1:
            eoscribe.synthetic.write_faulty(granule, inbox, "truncated", overwrite=True)
        else:
            eoscribe.write(granule, inbox, overwrite=True)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        serve(Path(sys.argv[1]), Path(sys.argv[2]))
    else:
        fill_inbox(Path("out/service/inbox"))
        serve(Path("out/service/inbox"), Path("out/service/winds"))
