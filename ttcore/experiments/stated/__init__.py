"""What the user stated in config files and flags, before anything is known of its meaning."""
