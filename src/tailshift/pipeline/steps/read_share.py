"""Read a share of a large dataset's files."""

from tailshift.analysis.views import shares
from tailshift.core import files
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.steps.ingest import cutting_of
from tailshift.pipeline.steps.read import open_share
from tailshift.sources.sharing import Share


def read_share(job: Job) -> None:
    share = Share.numbered(int(job.wildcards["tile"]), job.settings["n_shares"])
    with files.atomic_folder(job.output["spooled"]) as folder:
        shares.read_share(open_share(job, share), share, cutting_of(job), folder)
