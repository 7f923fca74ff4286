"""``python -m screendoe``"""

from screendoe.cli import main

main()
