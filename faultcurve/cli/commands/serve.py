from faultcurve.cli.options import SETTINGS_FILE, SettingsOption


def command(settings: SettingsOption = SETTINGS_FILE) -> None:
    """Run every night and on every new tag, on Prefect, until stopped.

    Uses the server at PREFECT_API_URL, or else starts one on loopback. The schedule, polling and
    the GitHub webhook are set in the settings' `serve` table.
    """
    from faultcurve.flows.service import serve

    serve(settings)
