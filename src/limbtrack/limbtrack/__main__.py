"""`python -m limbtrack`."""

from limbtrack.cli import main

main()
