"""What a claim may say: its grammar, its names and its operators."""
