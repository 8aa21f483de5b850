"""The stages as plain functions, and the runner that takes projects through them."""
