from hyperbar.cli import main

main()
