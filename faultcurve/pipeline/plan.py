"""The plan stage: when to release each version, for projects whose costs are set."""

from faultcurve.pipeline.job import Job
from faultcurve.warehouse import rows


def plan(job: Job) -> None:
    plans = []
    if job.project.costs.are_set:
        # Imported late, as NumPy and SciPy take longer to load than a sync takes to run.
        from faultcurve.pipeline.planning.nightly import current_plans

        plans = current_plans(job)
    rows.replace(job.connection, "internal.plans", job.project.name, plans)
