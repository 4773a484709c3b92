"""Draw the figures of model validation."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.validation_maps import validation_maps

        validation_maps(job)
