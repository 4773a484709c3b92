"""Refuse datasets that cannot be compared as the config asks."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.check import check

        check(job)
