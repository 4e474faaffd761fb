"""What Firesteel lacks or does differently, as tests, and the page that is made of them."""
