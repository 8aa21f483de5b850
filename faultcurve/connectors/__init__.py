"""Sources: live trackers, and the files that they export.

A tracker is a package here, named in `records.TrackerName`. It declares a `TRACKER`, and its `live`
module, which alone imports the client library, a `CONNECTOR`.
"""
