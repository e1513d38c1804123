"""What is proposed for the questions that an upload leaves open, and taking the answers."""
