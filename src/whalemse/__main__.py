from whalemse._cli import main

main()
