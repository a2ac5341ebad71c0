"""Step 5. Takes all the rows, and asks the user where they do not behave as payouts do, or do not fit the store."""
