"""Reading text, numbers, headings and times, for every format that is made of them."""
