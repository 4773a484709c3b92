"""Copy the finished results into place."""

from tailshift.core import files
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.run.publish import publish_results


def publish(job: Job) -> None:
    publish_results(job.folder, job.settings["datasets"], job.settings["working"])
    files.write_text(job.output["published"], "")
