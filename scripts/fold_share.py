"""Write a share of a large dataset's tiles, from what all the reading jobs have left."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.fold_share import fold_share

        fold_share(job)
