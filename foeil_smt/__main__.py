from foeil_smt.cli import main

main()
