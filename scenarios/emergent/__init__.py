"""Line failures that emerge from noise in renewable infeed."""
