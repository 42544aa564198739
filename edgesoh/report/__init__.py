"""The status page, for the service and for `analyze --report`."""
