from pvportal.cli import main

main()
