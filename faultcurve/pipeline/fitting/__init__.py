"""The fit stage: growth models for each version and for the chain of releases."""

from faultcurve.pipeline.job import Job


def fit(job: Job) -> None:
    # Imported late, as NumPy and SciPy take longer to load than a sync takes to run.
    from faultcurve.pipeline.fitting.refitting import refit_changed_series

    refit_changed_series(job)
