"""Join a dataset's tiles into its result files."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.summarise import summarise

        summarise(job)
