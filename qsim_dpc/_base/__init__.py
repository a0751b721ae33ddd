"""What every layer needs: errors, argument checks, seeds, precision and memory limits."""
