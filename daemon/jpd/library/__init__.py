"""Finding takes again: the index, what each is a take of, searching, histories and exports."""
