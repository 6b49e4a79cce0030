kind: csv  # learning curves in logs/ of the output folder; no account, no network
