import sys

from dripp.cli import main

sys.exit(main())
