name: rt-addr
doc: Enough of linux/if_addr.h to list addresses of either family.
protocol: netlink-raw
uapi-header: linux/rtnetlink.h
protonum: 0

definitions:
  - name: address-header
    type: struct
    members:
      - { name: ifa-family, type: u8 }
      - { name: ifa-prefixlen, type: u8 }
      - { name: ifa-flags, type: u8, enum: address-flags, enum-as-flags: true }
      - { name: ifa-scope, type: u8 }
      - { name: ifa-index, type: u32 }
  - name: address-flags
    type: flags
    entries: [secondary, nodad, optimistic, dadfailed, homeaddress, deprecated, tentative, permanent]

attribute-sets:
  - name: address
    attributes:
      - { name: local, value: 2, type: binary, display-hint: ipv4-or-v6 }
      - { name: flags, value: 8, type: u32, enum: address-flags, enum-as-flags: true }

operations:
  enum-model: directional
  fixed-header: address-header
  list:
    - name: getaddr
      attribute-set: address
      dump:
        request: { value: 22 }
        reply: { value: 20, attributes: [local, flags] }
