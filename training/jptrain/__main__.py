from jptrain.cli import main

if __name__ == "__main__":  # not in the processes that `prepare --jobs` spawns
    main()
