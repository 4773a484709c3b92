"""Draw a dataset's maps."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.maps import maps

        maps(job)
