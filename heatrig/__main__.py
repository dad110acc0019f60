import sys

from heatrig.cli import main

sys.exit(main())
