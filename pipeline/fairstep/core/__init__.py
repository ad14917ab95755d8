"""What every layer needs: errors, limits, settings, text files and child processes."""
