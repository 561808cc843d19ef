<?xml version="1.0"?>
<!-- Visuals from URDF primitives, so that no viewer needs mesh files. Points are (x, y, z) in the link's frame. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="ball" params="at radius colour">
    <visual>
      <origin xyz="${'%.5f %.5f %.5f' % at}"/>
      <geometry><sphere radius="${round(radius, 5)}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="rod" params="a b radius colour">
    <xacro:property name="d" value="${(b[0] - a[0], b[1] - a[1], b[2] - a[2])}"/>
    <visual>
      <origin xyz="${'%.5f %.5f %.5f' % (a[0] + d[0] / 2, a[1] + d[1] / 2, a[2] + d[2] / 2)}"
              rpy="${'0 %.5f %.5f' % (atan2(hypot(d[0], d[1]), d[2]), atan2(d[1], d[0]))}"/>
      <geometry><cylinder radius="${round(radius, 5)}" length="${round(hypot(*d), 5)}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="capsule" params="a b radius colour">
    <xacro:ball at="${a}" radius="${radius}" colour="${colour}"/>
    <xacro:rod a="${a}" b="${b}" radius="${radius}" colour="${colour}"/>
    <xacro:ball at="${b}" radius="${radius}" colour="${colour}"/>
  </xacro:macro>

  <!-- An upright slab with rounded edges, on the z axis. -->
  <xacro:macro name="pad" params="bottom top half_width radius colour">
    <xacro:capsule a="${(0, half_width, bottom)}" b="${(0, half_width, top)}" radius="${radius}" colour="${colour}"/>
    <xacro:capsule a="${(0, -half_width, bottom)}" b="${(0, -half_width, top)}" radius="${radius}" colour="${colour}"/>
    <xacro:rod a="${(0, -half_width, bottom)}" b="${(0, half_width, bottom)}" radius="${radius}" colour="${colour}"/>
    <xacro:rod a="${(0, -half_width, top)}" b="${(0, half_width, top)}" radius="${radius}" colour="${colour}"/>
    <visual>
      <origin xyz="0 0 ${round((bottom + top) / 2, 5)}"/>
      <geometry><box size="${'%.5f %.5f %.5f' % (2 * radius, 2 * half_width, top - bottom)}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>
</robot>
