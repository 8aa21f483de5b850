name: faultcurve
description: Rates a release's reliability from its bug tracker, and gates it.
branding:
  icon: activity
  color: blue

inputs:
  gate:
    description: >-
      Flags of `faultcurve gate`. Default: the settings' thresholds, or else
      `--not-worse --allow-little-data`.
  project:
    description: >-
      A project in the settings, or a tracker's address. Default: the settings' only project, or
      else this repository.
  settings:
    description: "The settings file, after a checkout. Default: faultcurve.toml, if there is one."
  notify:
    description: Apprise addresses for alerts, separated by spaces. Take them from a secret.
  token:
    description: Reads the repository's issues and tags.
    default: ${{ github.token }}
  name:
    description: Names the cache and the artifact. Each project of a repository needs its own.
    default: faultcurve

outputs:
  report:
    description: The path of the HTML report.
    value: ${{ steps.run.outputs.report }}

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: "3.11"
        update-environment: false

    - name: Install faultcurve
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/faultcurve-venv"
        "$RUNNER_TEMP/faultcurve-venv/bin/python" -m pip install --quiet --no-deps \
          --requirement "$GITHUB_ACTION_PATH/requirements/run.txt" "$GITHUB_ACTION_PATH"

    # A cache cannot be replaced, so each run saves a new one and restores the latest.
    - id: restore
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/faultcurve/${{ inputs.name }}/state
        key: ${{ inputs.name }}/warehouse/${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: ${{ inputs.name }}/warehouse/

    - id: run
      name: Run and gate
      shell: bash
      env:
        ACTION_FOLDER: ${{ runner.temp }}/faultcurve/${{ inputs.name }}
        ACTION_GATE: ${{ inputs.gate }}
        ACTION_PROJECT: ${{ inputs.project }}
        ACTION_SETTINGS: ${{ inputs.settings }}
        ACTION_NOTIFY: ${{ inputs.notify }}
        ACTION_DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
        GITHUB_TOKEN: ${{ inputs.token }}
      run: |
        "$RUNNER_TEMP/faultcurve-venv/bin/python" "$GITHUB_ACTION_PATH/scripts/action.py"

    - if: ${{ !cancelled() && steps.run.outputs.save == 'true' }}
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/faultcurve/${{ inputs.name }}/state
        key: ${{ steps.restore.outputs.cache-primary-key }}

    - if: ${{ !cancelled() && steps.run.outputs.report }}
      uses: actions/upload-artifact@v6
      with:
        name: ${{ inputs.name }}-report
        path: ${{ steps.run.outputs.report }}
        overwrite: true
