import sys

from edgesoh.cli import main

sys.exit(main())
