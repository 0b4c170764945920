name: tc
doc: Enough of linux/pkt_sched.h for a FIFO, whose options are a sub-message that is a bare struct.
protocol: netlink-raw
uapi-header: linux/pkt_sched.h
protonum: 0

definitions:
  - name: qdisc-header
    type: struct
    members:
      - { name: family, type: u8 }
      - { name: pad, type: pad, len: 3 }
      - { name: ifindex, type: s32 }
      - { name: handle, type: u32 }
      - { name: parent, type: u32 }
      - { name: info, type: u32 }
  - name: fifo
    type: struct
    members:
      - { name: limit, type: u32 }

attribute-sets:
  - name: qdisc
    attributes:
      - { name: kind, type: string }
      - { name: options, type: sub-message, sub-message: options, selector: kind }

sub-messages:
  - name: options
    formats:
      - { value: pfifo, fixed-header: fifo }

operations:
  enum-model: directional
  list:
    - name: newqdisc
      attribute-set: qdisc
      fixed-header: qdisc-header
      do:
        request: { value: 36, attributes: [kind, options] }
    - name: getqdisc
      attribute-set: qdisc
      fixed-header: qdisc-header
      dump:
        request: { value: 38 }
        reply: { value: 36, attributes: [kind, options] }
