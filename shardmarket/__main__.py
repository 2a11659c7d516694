from shardmarket.cli.main import main

main()
