"""An engine's state as bytes: objects become plain data (`objects`), and plain data a document (`document`)."""
