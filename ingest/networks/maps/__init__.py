"""OpenStreetMap data in every form: each reader gives `Ways`, and `build` makes the one network of them."""
