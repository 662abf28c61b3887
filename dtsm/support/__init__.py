"""What every layer uses: errors, checks, files, text and compilation."""
