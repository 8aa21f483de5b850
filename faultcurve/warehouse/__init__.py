"""The DuckDB file: its schema, loading, publishing and reading."""
