"""Fetch a dataset from its archive into the shared cache."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.download_covariate import download_covariate

        download_covariate(job)
