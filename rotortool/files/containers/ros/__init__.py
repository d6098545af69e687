"""ROS 1 bags, MCAP, db3 and ROS 2 folders. Messages are never decoded whole, nor encoded again."""
