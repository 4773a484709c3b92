"""Fit all members of an ensemble at once, at some of its places."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.pool import pool

        pool(job)
