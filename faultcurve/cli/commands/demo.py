from faultcurve.cli.options import SETTINGS_FILE, SettingsOption


def command(settings: SettingsOption = SETTINGS_FILE) -> None:
    """Run the whole pipeline offline, on published counts and a simulated tracker."""
    from faultcurve.cli.status import print_outcome
    from faultcurve.cli.terminal import terminal_progress
    from faultcurve.demo import lay_out_demo
    from faultcurve.execution import execute
    from faultcurve.pipeline.job import Request

    file = lay_out_demo(settings)
    with terminal_progress() as progress:
        result = execute(file, Request("run"), progress=progress)
    print_outcome(file, result)
    result.raise_for_failures()
