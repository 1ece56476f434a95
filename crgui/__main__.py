"""`python -m crgui` is the `crgui` command."""

import sys

from crgui.cli.main import main

sys.exit(main())
