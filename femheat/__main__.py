"""python -m femheat"""

import sys

from femheat.cli import main

sys.exit(main())
