"""Sources: live trackers, and the files that they export."""
