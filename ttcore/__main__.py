import sys

from ttcore._cli import main

if __name__ == "__main__":
    sys.exit(main())
