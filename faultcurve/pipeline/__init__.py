"""The runner, a project's task, the cache, and a module or package for each stage."""
