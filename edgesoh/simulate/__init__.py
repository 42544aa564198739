"""Simulated packs and devices, for the demo, for tests and for trying edgesoh without hardware."""
