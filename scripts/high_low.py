"""Compare record highs with record lows."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.high_low import high_low

        high_low(job)
