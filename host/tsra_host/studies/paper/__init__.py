"""The experiments of Deng, Wu, Liu, Zhang and Han, which `tsra reproduce` runs."""
