"""The docs' accuracy figures, rerun: `python -m bench.accuracy [NAME...] [--data FOLDER]`."""
