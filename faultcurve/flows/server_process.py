"""Prefect's own command line, as a child that stops with its parent."""

import runpy

from faultcurve.flows.children import follow_parent

if __name__ == "__main__":
    follow_parent(gently=True)
    runpy.run_module("prefect", run_name="__main__")
