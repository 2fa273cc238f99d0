"""General helpers that know nothing of ECG: progress, files, the disk cache, wording."""
