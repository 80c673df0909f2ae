"""Water, air and the algebra that equations share. Nothing here knows any equipment."""
