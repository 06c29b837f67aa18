"""An experiment file in; checked data and cells out."""
