"""What every floor stands on. The port process imports `folder`, `limits` and `pipes`, so those stay light."""
