from tsra_host.cli.main import main

main()
