"""The estimator for members. It sees Gaussian coordinates, checks and capacities."""
