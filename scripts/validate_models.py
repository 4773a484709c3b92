"""Compare each of a dataset's many models with the observations, and rank them."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.validate_models import validate_models

        validate_models(job)
