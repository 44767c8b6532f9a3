"""From each format of photometry to rows in µJy."""
