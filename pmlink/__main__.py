from pmlink.cli.main import main

main()
