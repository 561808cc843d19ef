<?xml version="1.0"?>
<!-- URDF has no ball joint, so a segment hangs on a chain of single axes, joined by links without visuals. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- axes is a list of (joint name, axis), of which the first `sliding` are prismatic. -->
  <xacro:macro name="chain" params="parent segment origin axes sliding">
    <xacro:property name="child" value="${segment if len(axes) == 1 else axes[0][0] + '_link'}"/>
    <joint name="$(arg prefix)${axes[0][0]}" type="${'prismatic' if sliding > 0 else 'continuous'}">
      <parent link="${parent}"/>
      <child link="$(arg prefix)${child}"/>
      <origin xyz="${origin}"/>
      <axis xyz="${axes[0][1]}"/>
      <xacro:if value="${sliding > 0}">
        <limit lower="-1" upper="1" effort="0" velocity="10"/>
      </xacro:if>
    </joint>
    <xacro:if value="${len(axes) > 1}">
      <link name="$(arg prefix)${child}"/>
      <xacro:chain parent="$(arg prefix)${child}" segment="${segment}" origin="0 0 0" axes="${axes[1:]}" sliding="${sliding - 1}"/>
    </xacro:if>
  </xacro:macro>

  <!-- The three turns, and the three slides if any, must be at right angles to each other. -->
  <xacro:macro name="attach" params="parent segment origin turns slides:=${[]}">
    <xacro:property name="moves" value="${tracked == 'all' or segment in tracked.split()}"/>
    <xacro:if value="${moves}">
      <xacro:chain parent="${parent}" segment="${segment}" origin="${origin}" axes="${slides + turns}" sliding="${len(slides)}"/>
    </xacro:if>
    <xacro:unless value="${moves}">
      <joint name="$(arg prefix)${segment}_fixed" type="fixed">
        <parent link="${parent}"/>
        <child link="$(arg prefix)${segment}"/>
        <origin xyz="${origin}"/>
      </joint>
    </xacro:unless>
  </xacro:macro>
</robot>
