from sheetsim.cli.commands import main

main()
