import sys

from varsel_ui.command import main

sys.exit(main())
