from ecgreview.cli import main

main()
