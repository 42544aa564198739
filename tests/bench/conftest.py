import sys
from pathlib import Path

# `bench` is not installed. Last on the path, so that the tree does not hide an installed edgesoh.
sys.path.append(str(Path(__file__).parents[2]))
