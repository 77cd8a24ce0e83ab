# The fields of Nav2's message, which is all that the wire needs.
std_msgs/Header header
bool percentage
float64 speed_limit
