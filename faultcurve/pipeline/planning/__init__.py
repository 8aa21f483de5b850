"""Release plans as rows, from stored fits or from given parameters."""
