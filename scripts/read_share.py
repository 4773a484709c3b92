"""Read a share of a large dataset's files."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.read_share import read_share

        read_share(job)
