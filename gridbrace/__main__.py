from gridbrace.cli import main

main()
