"""The papers' experiments alone, with our figures beside the published ones."""

from bench.accuracy.command import main

raise SystemExit(main(package="bench.papers", under="bench.papers."))
