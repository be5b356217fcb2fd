"""Labels, augmentation and the objective of the `live` recipe."""
