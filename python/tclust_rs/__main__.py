"""``python -m tclust_rs``"""

from .cli import main

raise SystemExit(main())
