<?xml version="1.0" encoding="UTF-8"?>
<!-- When a process joins the graph, Fast DDS may sleep for a third of a second while it checks that process's port.
     Its default shared memory holds 512 messages, which seven sensors at 1 kHz fill in 50 ms. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>3145728</segment_size>
      <port_queue_capacity>8192</port_queue_capacity>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="limbtrack" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>roomy_shared_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
