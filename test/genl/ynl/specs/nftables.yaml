name: nftables
doc: Enough of linux/netfilter/nf_tables.h to add a table in a batch. Its group has no number.
protocol: netlink-raw
protonum: 12

definitions:
  - name: netfilter-header
    type: struct
    members:
      - { name: nfgen-family, type: u8 }
      - { name: version, type: u8 }
      - { name: res-id, type: u16, byte-order: big-endian }

attribute-sets:
  - name: batch
    attributes:
      - { name: generation, type: u32, byte-order: big-endian }
  - name: table
    attributes:
      - { name: name, type: string }

operations:
  enum-model: directional
  fixed-header: netfilter-header
  list:
    - name: batch-begin
      attribute-set: batch
      do:
        request: { value: 0x10, attributes: [generation] }
    - name: batch-end
      attribute-set: batch
      do:
        request: { value: 0x11 }
    - name: newtable
      attribute-set: table
      do:
        request: { value: 0xa00, attributes: [name] }
    - name: gettable
      attribute-set: table
      dump:
        request: { value: 0xa01 }
        reply: { value: 0xa00, attributes: [name] }

mcast-groups:
  list:
    - name: mgmt
