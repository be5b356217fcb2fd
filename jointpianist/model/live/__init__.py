"""The `live` recipe: each decoder takes one step a note."""
