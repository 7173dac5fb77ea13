"""The methods of Xiao, Zheng, Zhang and Kuo (2016)."""
