"""What every layer needs: errors, results, progress, threads and the cache folder."""
