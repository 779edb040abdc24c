"""The basis, its channels, and states spread over ranks."""
