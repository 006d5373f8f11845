"""What is done to data once it is read: fixtures, de-embedding and figures of quality."""
