"""Write a share of a large dataset's tiles, from what all the reading jobs have left."""

from tailshift.analysis.views import shares
from tailshift.core import files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import write_json
from tailshift.pipeline.steps.ingest import TileWriter, cutting_of
from tailshift.sources.sharing import Portion


def fold_share(job: Job) -> None:
    portion = Portion.numbered(int(job.wildcards["tile"]), job.settings["n_shares"])
    layout = store.load_layout(job.input["survey"])
    with files.atomic_folder(job.output["tiles"]) as folder:
        writer = TileWriter(job, folder)
        shares.fold_share(layout, cutting_of(job), job.input["spooled"], portion, writer, folder)
        write_json(folder / store.INDEX, writer.sizes)
