"""Screen a tile and fit its residuals."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.prepare import prepare

        prepare(job)
