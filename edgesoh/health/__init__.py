"""Sources of evidence about capacity, and the tracker that combines them."""
