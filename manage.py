#!/usr/bin/env python3
from pvportal.cli import main

if __name__ == "__main__":
    main()
