"""Run the tests that pool a dataset's sites."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.network import network

        network(job)
