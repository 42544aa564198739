"""The papers' experiments, rerun. Each module has a `main` that prints Markdown, simulated parts first."""
