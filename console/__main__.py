from console.command import main

main()
