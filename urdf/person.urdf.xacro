<?xml version="1.0"?>
<!-- A person from the hips up. With all joints at zero the arms hang, the palms face the thighs, and every link has
     x forward, y left and z up. Try: xacro person.urdf.xacro height:=1.6 tracked:="trunk right_upper_arm" -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="person">
  <xacro:arg name="root" default="world"/>
  <xacro:arg name="prefix" default=""/>
  <!-- The segments that move, separated by spaces, or "all". The others get fixed joints. -->
  <xacro:arg name="tracked" default="all"/>
  <!-- Metres. A length of 0 stands for the fraction of the height that limb_core.rig.body.Body uses. -->
  <xacro:arg name="height" default="1.75"/>
  <xacro:arg name="trunk" default="0"/>
  <xacro:arg name="shoulder_width" default="0"/>
  <xacro:arg name="upper_arm" default="0"/>
  <xacro:arg name="forearm" default="0"/>
  <xacro:arg name="hand" default="0"/>

  <xacro:property name="tracked" value="$(arg tracked)"/>
  <xacro:property name="height" value="$(arg height)"/>
  <xacro:property name="trunk" value="${$(arg trunk) or 0.288 * height}"/>
  <xacro:property name="width" value="${$(arg shoulder_width) or 0.21 * height}"/>
  <xacro:property name="upper_arm" value="${$(arg upper_arm) or 0.186 * height}"/>
  <xacro:property name="forearm" value="${$(arg forearm) or 0.146 * height}"/>
  <xacro:property name="hand" value="${$(arg hand) or 0.108 * height}"/>
  <xacro:property name="limb" value="${(upper_arm + forearm) / 14}"/> <!-- the radius of the upper arm -->

  <xacro:include filename="shapes.xacro"/>
  <xacro:include filename="joints.xacro"/>

  <material name="skin"><color rgba="0.85 0.68 0.56 1"/></material>
  <material name="shirt"><color rgba="0.20 0.47 0.70 1"/></material>
  <material name="trousers"><color rgba="0.24 0.28 0.36 1"/></material>
  <material name="dark"><color rgba="0.22 0.17 0.15 1"/></material>
  <material name="tracked_tip"><color rgba="0.93 0.45 0.16 1"/></material>

  <link name="$(arg root)"/>

  <link name="$(arg prefix)trunk">
    <xacro:pad bottom="${0}" top="${0.1 * trunk}" half_width="${0.17 * width}" radius="${0.26 * width}" colour="trousers"/>
    <xacro:pad bottom="${0.27 * trunk}" top="${0.6 * trunk}" half_width="${0.14 * width}" radius="${0.25 * width}" colour="shirt"/>
    <xacro:pad bottom="${0.66 * trunk}" top="${0.88 * trunk}" half_width="${0.145 * width}" radius="${0.27 * width}" colour="shirt"/>
    <xacro:capsule a="${(0, width / 2, trunk)}" b="${(0, 0, trunk + 0.1 * width)}" radius="${1.1 * limb}" colour="shirt"/>
    <xacro:capsule a="${(0, -width / 2, trunk)}" b="${(0, 0, trunk + 0.1 * width)}" radius="${1.1 * limb}" colour="shirt"/>
    <xacro:ball at="${(0, 0, 0.94 * trunk)}" radius="${0.255 * width}" colour="shirt"/>
    <xacro:property name="u" value="${0.25 * width}"/> <!-- the radius of the head -->
    <xacro:property name="eyes" value="${trunk + 2.35 * u}"/>
    <xacro:rod a="${(0, 0, trunk)}" b="${(0.05 * u, 0, eyes)}" radius="${0.52 * u}" colour="skin"/>
    <xacro:capsule a="${(0.2 * u, 0, eyes - 0.42 * u)}" b="${(0.12 * u, 0, eyes + 0.1 * u)}" radius="${0.84 * u}" colour="skin"/>
    <xacro:ball at="${(-0.04 * u, 0, eyes + 0.26 * u)}" radius="${0.93 * u}" colour="dark"/>
    <xacro:ball at="${(1.0 * u, 0, eyes - 0.33 * u)}" radius="${0.14 * u}" colour="skin"/>
    <xacro:ball at="${(0.88 * u, 0.3 * u, eyes - 0.05 * u)}" radius="${0.09 * u}" colour="dark"/>
    <xacro:ball at="${(0.88 * u, -0.3 * u, eyes - 0.05 * u)}" radius="${0.09 * u}" colour="dark"/>
  </link>
  <!-- Singular only when lying on one side. -->
  <xacro:attach parent="$(arg root)" segment="trunk" origin="0 0 0"
                turns="${[('trunk_heading', '0 0 1'), ('trunk_side_bend', '1 0 0'), ('trunk_flexion', '0 1 0')]}"/>

  <!-- Each finger: its name, where it starts and where its tip lies (forward and down from the wrist), and its radius,
       in hand lengths. -->
  <xacro:property name="thumb" value="${('thumb', (0.12, 0.16), (0.38, 0.60), 0.058)}"/>
  <xacro:property name="index" value="${('index', (0.15, 0.50), (0.17, 0.93), 0.048)}"/>
  <xacro:property name="middle" value="${('middle', (0.04, 0.50), (0.04, 0.97), 0.048)}"/>
  <xacro:property name="ring" value="${('ring', (-0.06, 0.50), (-0.08, 0.92), 0.046)}"/>
  <xacro:property name="little" value="${('little', (-0.16, 0.48), (-0.20, 0.79), 0.042)}"/>

  <!-- The half of a finger that belongs to the hand. -->
  <xacro:macro name="finger_base" params="finger">
    <xacro:property name="a" value="${(finger[1][0] * hand, 0, -finger[1][1] * hand)}"/>
    <xacro:property name="b" value="${(finger[2][0] * hand, 0, -finger[2][1] * hand)}"/>
    <xacro:capsule a="${a}" b="${((a[0] + b[0]) / 2, 0, (a[2] + b[2]) / 2)}" radius="${1.1 * finger[3] * hand}" colour="skin"/>
  </xacro:macro>

  <!-- The other half, which moves with the fingertip. -->
  <xacro:macro name="fingertip" params="finger side:=^ s:=^">
    <xacro:property name="tip" value="${side}_${finger[0]}_tip"/>
    <link name="$(arg prefix)${tip}">
      <xacro:capsule a="${((finger[1][0] - finger[2][0]) * hand / 2, 0, (finger[2][1] - finger[1][1]) * hand / 2)}" b="${(0, 0, 0)}"
                     radius="${finger[3] * hand}" colour="skin"/>
      <xacro:if value="${tracked == 'all' or tip in tracked.split()}">
        <xacro:ball at="${(0, 0, 0)}" radius="${1.12 * finger[3] * hand}" colour="tracked_tip"/>
      </xacro:if>
    </link>
    <xacro:attach parent="$(arg prefix)${side}_hand" segment="${tip}" origin="${finger[2][0] * hand} 0 ${-finger[2][1] * hand}"
                  slides="${[(tip + '_forward', '1 0 0'), (tip + '_palmar', '0 %d 0' % s), (tip + '_distal', '0 0 -1')]}"
                  turns="${[(tip + '_flexion', '%d 0 0' % s), (tip + '_deviation', '0 1 0'), (tip + '_rotation', '0 0 %d' % s)]}"/>
  </xacro:macro>

  <!-- s is 1 on the right and -1 on the left: mirrored poses have equal joint positions. -->
  <xacro:macro name="arm" params="side s">
    <link name="$(arg prefix)${side}_upper_arm">
      <xacro:capsule a="${(0, 0, 0)}" b="${(0, 0, -0.4 * upper_arm)}" radius="${1.15 * limb}" colour="shirt"/>
      <xacro:capsule a="${(0, 0, -0.4 * upper_arm)}" b="${(0, 0, -upper_arm)}" radius="${0.93 * limb}" colour="skin"/>
    </link>
    <!-- The first axis is diagonal. Along x or y it would make a forward reach or a T-pose singular; this way that
         takes a level arm 45 degrees behind the shoulders or 45 degrees across the chest. -->
    <xacro:attach parent="$(arg prefix)trunk" segment="${side}_upper_arm" origin="0 ${-s * width / 2} ${trunk}"
                  turns="${[(side + '_shoulder_scaption', '%r %r 0' % (-s * sqrt(0.5), -sqrt(0.5))),
                            (side + '_shoulder_crossing', '%r %r 0' % (s * sqrt(0.5), -sqrt(0.5))),
                            (side + '_shoulder_twist', '0 0 %d' % s)]}"/>

    <link name="$(arg prefix)${side}_forearm">
      <xacro:capsule a="${(0, 0, 0)}" b="${(0, 0, -0.35 * forearm)}" radius="${0.88 * limb}" colour="skin"/>
      <xacro:capsule a="${(0.25 * limb, 0, -0.35 * forearm)}" b="${(0.12 * limb, 0, -forearm)}" radius="${0.58 * limb}" colour="skin"/>
      <xacro:capsule a="${(-0.25 * limb, 0, -0.35 * forearm)}" b="${(-0.12 * limb, 0, -forearm)}" radius="${0.58 * limb}" colour="skin"/>
    </link>
    <xacro:attach parent="$(arg prefix)${side}_upper_arm" segment="${side}_forearm" origin="0 0 ${-upper_arm}"
                  turns="${[(side + '_elbow_flexion', '0 -1 0'), (side + '_elbow_carrying', '%d 0 0' % -s),
                            (side + '_elbow_pronation', '0 0 %d' % s)]}"/>

    <link name="$(arg prefix)${side}_hand">
      <xacro:capsule a="${(0.07 * hand, 0, -0.08 * hand)}" b="${(0.13 * hand, 0, -0.47 * hand)}" radius="${0.08 * hand}" colour="skin"/>
      <xacro:capsule a="${(0, 0, -0.05 * hand)}" b="${(0, 0, -0.48 * hand)}" radius="${0.082 * hand}" colour="skin"/>
      <xacro:capsule a="${(-0.08 * hand, 0, -0.08 * hand)}" b="${(-0.13 * hand, 0, -0.45 * hand)}" radius="${0.08 * hand}" colour="skin"/>
      <xacro:finger_base finger="${thumb}"/>
      <xacro:finger_base finger="${index}"/>
      <xacro:finger_base finger="${middle}"/>
      <xacro:finger_base finger="${ring}"/>
      <xacro:finger_base finger="${little}"/>
    </link>
    <xacro:attach parent="$(arg prefix)${side}_forearm" segment="${side}_hand" origin="0 0 ${-forearm}"
                  turns="${[(side + '_wrist_flexion', '%d 0 0' % s), (side + '_wrist_deviation', '0 1 0'),
                            (side + '_wrist_rotation', '0 0 %d' % s)]}"/>
    <xacro:fingertip finger="${thumb}"/>
    <xacro:fingertip finger="${index}"/>
    <xacro:fingertip finger="${middle}"/>
    <xacro:fingertip finger="${ring}"/>
    <xacro:fingertip finger="${little}"/>
  </xacro:macro>

  <xacro:arm side="right" s="1"/>
  <xacro:arm side="left" s="-1"/>
</robot>
