"""Write the cube of a dataset's view, in tiles."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.ingest import ingest

        ingest(job)
