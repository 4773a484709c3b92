"""Read a dataset once, and write its cube in tiles."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.ingest import ingest

        ingest(job)
