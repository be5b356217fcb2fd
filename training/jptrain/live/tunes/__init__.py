"""Little pieces made up in the manner of a piano method. The corpora hold few, and these cannot be learnt by heart."""
