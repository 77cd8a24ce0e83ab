<?xml version="1.0"?>
<package format="3">
  <name>rmf_lift_msgs</name>
  <version>0.0.0</version>
  <description>Stands in for Open-RMF's package of lift messages where ROS 2 comes from wheels, which lack it.</description>
  <maintainer email="maintainers@agv-scheduler.invalid">The agv_scheduler maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>builtin_interfaces</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
