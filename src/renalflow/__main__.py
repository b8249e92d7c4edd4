"""python -m renalflow"""

from renalflow.cli.app import main

main()
