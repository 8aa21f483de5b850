"""The stages that look ahead. Each is imported late, as a run with nothing to do needs no NumPy."""

from faultcurve.pipeline.job import Job


def forecast(job: Job) -> None:
    from faultcurve.pipeline.forecasting.tonight import forecast_live_versions

    forecast_live_versions(job)


def backtest(job: Job) -> None:
    from faultcurve.pipeline.forecasting.record import update_record

    update_record(job)


def judge(job: Job) -> None:
    from faultcurve.pipeline.forecasting.verdicts import judge_versions

    judge_versions(job)
