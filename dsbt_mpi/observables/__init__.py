"""What is measured, one observable to a file. They know nothing of files, ranks or devices."""
