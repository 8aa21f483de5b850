"""The one HTTP policy that all three client libraries send their requests through."""
