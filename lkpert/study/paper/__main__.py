"""`python -m lkpert.study.paper`."""

import sys

from lkpert.study.paper import main

sys.exit(main())
