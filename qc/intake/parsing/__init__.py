"""Step 3: turns the text into typed interviews and tasks, and checks them."""
